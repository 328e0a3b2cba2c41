"""Build a static page of the shipped models: python examples/gallery/build.py gallery

Each example gets a folder with its sound, its spectrogram and its web export, which plays it live.
"""

import argparse
import io
import shlex
from contextlib import redirect_stdout
from html import escape
from pathlib import Path
from string import Template

import librosa
import numpy as np
import soundfile
from matplotlib.image import imsave
from sounds import RECORDED, SYNTHESISED, Example, run, write_sound

from mtcrnn import __version__
from mtcrnn.files import atomic_path

HERE = Path(__file__).parent
COLUMNS, BANDS, DEPTH_DB = 1100, 160, 70
CARD = Template("""
<article id="$name">
  <h3>$name <small>$format</small></h3>
  <p>$caption</p>
  <div class="picture"><img src="$name/spectrogram.png" alt="Mel spectrogram of $name"><i></i></div>
  <audio controls preload="metadata" src="$name/$file"></audio>
  <code>$command</code>
  <div class="live">
    <button aria-pressed="false">Play live</button>
    <a href="$name/index.html">Open the full player</a>
  </div>
  <form></form>
  <p role="alert"></p>
</article>""")


def draw_spectrogram(audio: np.ndarray, sample_rate: int, path: Path) -> None:
    """Of [samples, channels], on a mel scale up to half the sample rate."""
    window = 2048 if sample_rate > 24000 else 1024
    hop = max(1, len(audio) // COLUMNS)
    power = librosa.feature.melspectrogram(
        y=audio.T,
        sr=sample_rate,
        n_fft=window,
        win_length=window // 2,
        hop_length=hop,
        n_mels=BANDS,
    )
    level = librosa.power_to_db(power.mean(axis=0), amin=1e-20, top_db=DEPTH_DB)
    with atomic_path(path) as scratch:
        imsave(scratch, level, cmap="magma", origin="lower")


def build_card(example: Example, site: Path) -> str:
    folder = site.absolute() / example.name
    with redirect_stdout(io.StringIO()):  # the commands list their files
        run("export", *example.model.split(), "--format=web", f"--out={folder}")
        audio, rate = soundfile.read(write_sound(example, folder), dtype="float32", always_2d=True)
    draw_spectrogram(audio, rate, folder / "spectrogram.png")
    texts = {
        "name": example.name,
        "file": example.file,
        "caption": example.caption,
        "format": f"{rate / 1000:g} kHz {'stereo' if audio.shape[1] == 2 else 'mono'}",
        "command": shlex.join(["mtcrnn", *example.arguments]),
    }
    return CARD.substitute({key: escape(text) for key, text in texts.items()})


def build(site: Path, recorded: list[Example], synthesised: list[Example]) -> None:
    page = Template((HERE / "page.html").read_text(encoding="utf-8")).substitute(
        version=__version__,
        recorded="".join(build_card(example, site) for example in recorded),
        synthesised="".join(build_card(example, site) for example in synthesised),
    )
    files = {name: (HERE / name).read_bytes() for name in ("gallery.css", "gallery.js")}
    for name, data in (files | {"index.html": page.encode()}).items():
        with atomic_path(site / name) as scratch:
            scratch.write_bytes(data)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    site = parser.parse_args().folder
    index = site / "index.html"
    if index.exists() and b"gallery.js" not in index.read_bytes():
        raise SystemExit(f"error: {index} is not a gallery's. Choose another folder.")
    build(site, RECORDED, SYNTHESISED)
    print(f"To see it: python -m http.server --bind 127.0.0.1 --directory {shlex.quote(str(site))}")


if __name__ == "__main__":
    main()
