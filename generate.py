"""The same as `mtcrnn generate`."""

import sys

from mtcrnn.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main(["generate", *sys.argv[1:]]))
