"""Speed and memory beside the baselines, on the same weights. Run it on a quiet machine.

python benchmarks/speed.py [generation quantisation command training features]
"""

import argparse
import os
import tempfile

# One core for every side of a ratio, unless a section says otherwise.
os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_DYNAMIC="false")

from pathlib import Path

import speed_command
import speed_generation
import speed_training
from common import processor

SECTIONS = {
    "generation": speed_generation.generation,
    "quantisation": speed_generation.quantisation,
    "command": speed_command.command,
    "training": speed_training.training,
    "features": speed_training.features,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", default=list(SECTIONS))
    sections = parser.parse_args().sections
    print(f"{processor()}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as scratch:
        for name in sections:
            SECTIONS[name](Path(scratch))
