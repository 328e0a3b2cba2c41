"""How one tier is trained. Of a whole config, this is the part that reaches a tier's training."""

from dataclasses import dataclass, field
from typing import Any

from mtcrnn.errors import unknown
from mtcrnn.model.spec import check_range

OPTIMISERS = ("muon", "adam")
LOG_FLOOR = 0.01  # of a control's lowest trained value
RECIPE_LIMITS = {
    "rate_hz": (1, 4000),
    "steps": (1, 10**9),
    "share": (0.001, 1000),
    "batch": (1, 65536),
    "window": (2, 65536),
    "windows_carried": (1, 1024),
    "learning_rate": (1e-8, 1e6),
    "weight_decay": (0, 10),
    "dither": (0, 10),
    "conditioning_noise": (0, 10),
    "scheduled_sampling": (0, 1),
    "memory_steps": (1, 10**6),
    "release_seconds": (0, 10),
    "stray_decays": (0, 16),
    "log_floor": (1e-6, 100),
    "emphasis_range_db": (0, 100),
    "favour_loud": (1, 64),
    "validations": (1, 10000),
    "offsets": (1, 16),
}


@dataclass(frozen=True)
class Recipe:
    """How one tier is trained."""

    steps: int
    batch: int
    window: int
    windows_carried: int
    learning_rate: float
    rate_hz: float = 125.0
    share: float = 1.0
    weight_decay: float = 0.0
    dither: float = 0.0
    conditioning_noise: float = 0.0
    scheduled_sampling: float = 0.0
    memory_steps: float = 1.0
    favour_loud: int = 1
    validations: int = 8
    release_seconds: float = 0.0
    emphasis_range_db: float = 60.0
    trend: bool = False
    log_controls: bool = False
    controls: bool | None = None
    extra: dict[str, Any] = field(default_factory=dict, hash=False)  # for the task's `Settings`
    cascade: bool = False
    optimiser: str = "muon"
    offsets: int = 4
    stray_decays: int = 0
    log_floor: float = LOG_FLOOR

    def __post_init__(self) -> None:
        if self.optimiser not in OPTIMISERS:
            raise unknown("optimiser", self.optimiser, OPTIMISERS)
        for name, (low, high) in RECIPE_LIMITS.items():
            check_range(name, getattr(self, name), low, high)
