"""Write a short example of each shipped model: python examples/gallery/sounds.py docs/sounds"""

import argparse
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from mtcrnn.cli.main import main as mtcrnn

MOST_BYTES = 2_000_000  # they are kept in the repository


class Example(NamedTuple):
    name: str
    caption: str
    model: str  # and any borrowed tiers
    controls: str = ""
    seconds: float = 10

    @property
    def file(self) -> str:
        return f"{self.name}.ogg"

    @property
    def arguments(self) -> list[str]:
        return f"generate --model {self.model} {self.controls} --seconds {self.seconds:g}".split()


RECORDED = [
    Example("birds", "With no control given, it moves as the recording did.", "birds", seconds=15),
    Example(
        "rain", "Loudness rises from its least to its most.", "rain", "--control loudness=ramp"
    ),
    Example(
        "campfire",
        "From no crackles to four times the recording's.",
        "campfire",
        "--control density=ramp:0:4",
    ),
    Example(
        "car", "Revving, from 1,500 to 4,500 rpm.", "car", "--control rpm=sine:1500:4500:6", 12
    ),
    Example("steps", "New steps, from five recorded ones.", "steps", "--control class=snow"),
    Example(
        "campfire-as-rain",
        "The rain's upper tiers drive the campfire's tier 1.",
        "campfire --tier 2=rain --tier 3=rain",
    ),
]
SYNTHESISED = [
    Example("pop", "Even pops, from 2 a second to 8 and back.", "pop", "--control rate=sine"),
    Example("geiger", "Random clicks, from 2 a second to 20.", "geiger", "--control rate=ramp"),
    Example("engine", "One control sets pitch and level.", "engine", "--control rev=sine"),
    Example("fire", "More and more crackle.", "fire", "--control crackle=ramp"),
]


def run(*words: str) -> None:
    """A command, away from any runs/ folder, whose models would stand in for the shipped ones."""
    with TemporaryDirectory() as empty, chdir(empty):
        if status := mtcrnn(words):
            raise SystemExit(status)


def write_sound(example: Example, folder: Path) -> Path:
    path = folder.absolute() / example.file
    run(*example.arguments, f"--out={path}")
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    size = sum(write_sound(each, folder).stat().st_size for each in RECORDED + SYNTHESISED)
    if size > MOST_BYTES:
        raise SystemExit(
            f"error: {size:,} bytes is over the limit of {MOST_BYTES:,}. Shorten some."
        )
    print(f"{size:,} bytes in all")


if __name__ == "__main__":
    main()
