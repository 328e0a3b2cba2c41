"""A sound file's samples as they are stored: by libsndfile, or else by FFmpeg."""

import logging
import os
import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import soundfile

from mtcrnn.audio.riff import Wav, content, read_wav
from mtcrnn.audio.wide_pcm import find_wide_pcm
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

BLOCK_VALUES = 2**18
UNKNOWN_LENGTH = 2**62  # libsndfile reports the largest int64 for a stream with no stated length
DEEP_SUBTYPES = re.compile(r"(PCM|ALAC)_(20|24|32)|FLOAT|DOUBLE")
TAG_BYTES = 2**16
STREAMED_SIZES = range(0x7FFF_0000, 0x8000_0100), range(0xFFFF_0000, 0x1_0000_0100)


class AudioError(UserError):
    """A file that cannot be used. `reason` omits its name, for lists of files left out."""

    def __init__(self, path: Path, reason: str) -> None:
        super().__init__(path, reason)
        self.path, self.reason = path, reason

    def __str__(self) -> str:
        return f"cannot use {self.path}: {self.reason}"


@dataclass(frozen=True)
class Decoded:
    sample_rate: int
    channels: int
    blocks: Iterator[np.ndarray]  # float32 [frames, channels]
    deep: bool = False  # known to be lossless and over 16 bits
    unfinished: bool = False  # read past the length that its header states
    frames: int | None = None  # by the header; FFmpeg gives it to the nearest 10 ms
    tags: str = ""  # what the header says in words
    numbers: tuple[int, ...] = ()  # of the channels in the file, from 1; set by `decode_tracks`
    ambisonics: str = ""  # the convention, if they are ambisonic; set by `decode_tracks`


class ForwardFile(soundfile.SoundFile):
    """Stops soundfile seeking after each read, which fails on FLAC of unstated length."""

    def seekable(self) -> bool:
        return False


@contextmanager
def decode(path: Path) -> Iterator[Decoded]:
    """Open `path` for one pass over its samples."""
    check_readable(path)
    unfinished = (wav := read_wav(path)) is not None and wav.unfinished
    if wide := find_wide_pcm(path):
        deep = wide.sample_bytes > 2
        frames, tags = wide.size // (wide.sample_bytes * wide.channels), wav_tags(path, wav)
        blocks = wide.blocks(path)
        yield Decoded(wide.sample_rate, wide.channels, blocks, deep, unfinished, frames, tags)
    elif unfinished or (file := open_by_libsndfile(path)) is None:
        with decode_by_ffmpeg(path, unfinished) as decoded:
            yield decoded
    else:
        with file:
            deep = DEEP_SUBTYPES.fullmatch(file.subtype) is not None
            is_guess = file.format == "MP3" and not mp3_states_length(path)
            log = file.extra_info.partition("\n")[2]  # its first line is the path
            yield Decoded(
                file.samplerate,
                file.channels,
                libsndfile_blocks(file, path),
                deep,
                frames=None if is_guess or file.frames >= UNKNOWN_LENGTH else file.frames,
                tags=log + wav_tags(path, wav),
            )


def wav_tags(path: Path, wav: Wav | None) -> str:
    """The chunks in which recorders name their tracks."""
    with path.open("rb") as file:
        found = [c for c in wav.metadata if c.name in (b"bext", b"iXML")] if wav else []
        return "".join(content(file, chunk, TAG_BYTES).decode("latin-1") for chunk in found)


def open_by_libsndfile(path: Path) -> soundfile.SoundFile | None:
    try:
        # Bytes, because soundfile cannot encode a POSIX name that is not valid UTF-8.
        file = ForwardFile(str(path) if os.name == "nt" else os.fsencode(path))
    except (soundfile.SoundFileError, TypeError):  # TypeError: a headerless .raw file
        return None
    if ends_early(file.extra_info):
        file.close()
        raise truncated(path)
    # libsndfile stops at the length that it guesses for an MP3, which may be far too short, and
    # gives up on Opus with uneven time stamps, which FFmpeg itself writes.
    is_risky = file.subtype == "OPUS" or (file.format == "MP3" and not mp3_states_length(path))
    if is_risky and shutil.which("ffmpeg"):
        file.close()
        return None
    return file


def mp3_states_length(path: Path) -> bool:
    """Whether the first frame, after any ID3 tag, is a Xing or Info header."""
    with path.open("rb") as file:
        tag = file.read(10)
        tag_bytes = sum(byte << 7 * place for place, byte in enumerate(tag[:5:-1]))
        file.seek(10 + tag_bytes if tag.startswith(b"ID3") else 0)
        return re.search(b"Xing|Info", file.read(64)) is not None


def check_readable(path: Path) -> None:
    try:
        if path.is_dir():
            raise AudioError(path, "it is a folder. Name one sound file.")
        if path.exists() and not path.is_file():
            raise AudioError(path, "it is not an ordinary file. Save the sound to a file first.")
        with path.open("rb") as file:
            if not file.read(1):
                raise AudioError(path, "the file is empty. Copy or export it again.")
    except OSError as error:
        raise AudioError(path, f"{error.strerror}. Check the path and permissions.") from error


def truncated(path: Path) -> AudioError:
    return AudioError(path, "it is truncated or damaged. Copy or export it again.")


def ends_early(log: str) -> bool:
    """Whether libsndfile's log tells of missing audio, which it would otherwise pass over."""
    if re.match(r"(?=.*Junk after the last page).*end-of-stream", log, re.S):
        return True
    sizes = re.findall(r"(?:data|SSND|Data Size|Riff size|riff) *: (\d+) \(should be (\d+)\)", log)
    # A writer to a pipe cannot go back to its header, so it claims the largest size there is.
    return any(
        int(claimed) > int(found) + 16 and not any(int(claimed) in r for r in STREAMED_SIZES)
        for claimed, found in sizes
    )


def libsndfile_blocks(file: soundfile.SoundFile, path: Path) -> Iterator[np.ndarray]:
    frames = 0
    try:
        while len(block := file.read(BLOCK_VALUES // file.channels, "float32", always_2d=True)):
            frames += len(block)
            yield block
    except soundfile.SoundFileError as error:
        raise truncated(path) from error
    if file.format == "MP3" and not mp3_states_length(path):
        if frames == file.frames:
            note_unstated_length(path)
    elif frames + slack_frames(file) < file.frames < UNKNOWN_LENGTH:
        raise truncated(path)


@lru_cache(maxsize=1)  # one note for the two passes over a file
def note_unstated_length(path: Path) -> None:
    logger.warning(
        "%s does not state its length, so its end may be lost. Install FFmpeg to be sure.",
        path.name,
    )


def slack_frames(file: soundfile.SoundFile) -> int:
    """Lossy files count their padding in different ways."""
    return file.samplerate // 5 if file.format in ("MP3", "OGG") else 0


@contextmanager
def decode_by_ffmpeg(path: Path, unfinished: bool = False) -> Iterator[Decoded]:
    """Pipe the first audio stream as Sun AU, whose header is six integers."""
    ffmpeg = shutil.which("ffmpeg")
    if ffmpeg is None:
        raise AudioError(
            path,
            "it is damaged, or in a format that needs FFmpeg, which is not installed. "
            "Install FFmpeg, or convert the file to WAV or FLAC.",
        )
    # Only local files: a playlist named like a sound file must not reach the network.
    command = [ffmpeg, "-nostdin", "-hide_banner", "-nostats", "-protocol_whitelist", "file"]
    command += ["-ignore_length", "1"] if unfinished else ["-xerror"]  # its last packet is cut
    command += ["-i", f"file:{path}", "-map", "0:a:0", "-c:a", "pcm_f32be", "-f", "au", "-"]
    with (
        tempfile.TemporaryFile("a+b") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as process,
    ):
        pipe = process.stdout
        assert pipe is not None

        def blocks() -> Iterator[np.ndarray]:
            while data := pipe.read(BLOCK_VALUES // channels * channels * 4):
                values = np.frombuffer(data, ">f4", len(data) // (4 * channels) * channels)
                yield values.astype(np.float32).reshape(-1, channels)
            if process.wait() or re.search(r"(?m)^\[.*partial file", logged()):
                raise truncated(path)

        def logged() -> str:
            log.seek(0)
            return log.read(2**20).decode(errors="replace").replace(f"file:{path}", "")

        try:
            if len(header := pipe.read(24)) < 24:
                if "matches no streams" in logged():
                    raise AudioError(path, "it has no sound track. Use a file with sound in it.")
                raise AudioError(
                    path,
                    "it is damaged or is not sound: neither libsndfile nor FFmpeg reads it. "
                    "Export it again as WAV or FLAC.",
                )
            _, offset, _, _, sample_rate, channels = struct.unpack(">6I", header)
            pipe.read(offset - 24)
            tags, frames = logged(), None
            stated = re.search(r"(?m)^  Duration: (\d+):(\d+):([\d.]+)", tags)
            if stated and not unfinished and "Estimating duration" not in tags:
                hours, minutes, seconds = map(float, stated.groups())
                frames = round((3600 * hours + 60 * minutes + seconds) * sample_rate)
            yield Decoded(sample_rate, channels, blocks(), False, unfinished, frames, tags)
        finally:
            process.kill()
