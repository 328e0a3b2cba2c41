"""What passes over the WebSocket. The page sends JSON, and gets blocks of sound or JSON."""

import json
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from mtcrnn.errors import UserError, unknown
from mtcrnn.live.knobs import Setting
from mtcrnn.model.spec import check_range
from mtcrnn.model.typed import build

MOST_MESSAGE_BYTES = 4096
MOST_PULL_SAMPLES = 4096


@dataclass(frozen=True)
class Open:
    """Start a voice. `sample_rate` is that of the page's audio, if it is not the model's.

    A client that names no `channels` gets mono, whatever the model.
    """

    model: str
    upper: str | None = None
    match_ranges: bool | None = None
    sample_rate: int | None = None
    channels: int | None = None
    seed: int | None = None

    def __post_init__(self) -> None:
        if self.seed is not None:
            check_range("seed", self.seed, 0, 2**32 - 1)
        if self.channels is not None:
            check_range("channels", self.channels, 1, 2)
        if self.sample_rate is not None:
            check_range("sample_rate", self.sample_rate, 4000, 192000)


@dataclass(frozen=True)
class Turn:
    """Change a control, or the temperature if none is named."""

    setting: Setting
    control: str | None = None


@dataclass(frozen=True)
class Release:
    """Let a control move by itself if it can, and else return to rest."""

    control: str | None = None


@dataclass(frozen=True)
class Trigger:
    """Start one event, in a model that has events."""

    strength: float = 1.0


@dataclass(frozen=True)
class Pull:
    """Ask for sound. The listener's clock sets the pace, so no buffer can grow or drift."""

    samples: int

    def __post_init__(self) -> None:
        check_range("samples", self.samples, 1, MOST_PULL_SAMPLES)


Message = Open | Turn | Release | Trigger | Pull
TYPES: dict[str, type[Message]] = {
    "open": Open,
    "turn": Turn,
    "pull": Pull,
    "release": Release,
    "trigger": Trigger,
}


def parse(text: str | None) -> Message:
    try:
        data = json.loads(text or "")
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise UserError('that message is not a JSON object. Send text such as {"type": "pull"}.')
    if (kind := str(data.pop("type", None))) not in TYPES:
        raise unknown("type of message", kind[:40], TYPES)
    return build(TYPES[kind], data, kind)  # type: ignore[return-value]


def pack_block(header: dict[str, Any], audio: np.ndarray) -> bytes:
    """The header's length as uint32, the header as JSON, then float32 samples; little-endian.

    Stereo is interleaved, left first.
    """
    text = json.dumps(header, default=np.ndarray.tolist).encode()
    text += b" " * (-len(text) % 4)  # a Float32Array must start on a multiple of 4
    return struct.pack("<I", len(text)) + text + audio.astype("<f4").tobytes()


def unpack_block(data: bytes) -> tuple[dict[str, Any], np.ndarray]:
    start = 4 + struct.unpack_from("<I", data)[0]
    return json.loads(data[4:start]), np.frombuffer(data, "<f4", offset=start)
