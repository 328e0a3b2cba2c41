"""The same as `mtcrnn train`."""

import sys

from mtcrnn.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["train", *sys.argv[1:]]))
