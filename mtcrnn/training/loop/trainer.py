"""The `trainer.*` settings -> a Lightning Trainer, or a refusal that names the setting."""

import copy
import inspect
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pytorch_lightning import Callback, Trainer
from pytorch_lightning.accelerators import CUDAAccelerator
from pytorch_lightning.callbacks import ModelCheckpoint, ProgressBar, Timer
from pytorch_lightning.loggers import Logger, TensorBoardLogger
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.utilities.exceptions import MisconfigurationException

from mtcrnn.errors import UserError, unknown
from mtcrnn.model.spec import Network
from mtcrnn.training.loop.callbacks import NEVER, LogTier
from mtcrnn.training.loop.cluster import check_processes, launched, under_slurm
from mtcrnn.training.loop.module import check_precision
from mtcrnn.training.loop.tuning import is_small, quiet_lightning

Options = Mapping[str, Any]
# These are carried out by callbacks of ours, which know about tiers and resuming.
OURS = ("max_steps", "max_time", "val_check_interval", "enable_progress_bar", "callbacks")
WHOLE_NUMBERS = {
    "max_steps": -1,
    "max_epochs": -1,
    "min_steps": 0,
    "log_every_n_steps": 0,
    "accumulate_grad_batches": 1,
    "num_nodes": 1,
    "num_sanity_val_steps": -1,
}
NO_EPOCHS = "the windows are drawn at random, with no epochs"
REFUSED = {
    "min_epochs": f"{NO_EPOCHS}, so it would never end. Use trainer.max_steps",
    "overfit_batches": f"{NO_EPOCHS}. Train on a short recording instead",
    "barebones": "it turns off the checkpoints that resuming needs. Use trainer.logger=false",
}


def listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]


def own_loggers(options: Options) -> list[Any]:
    return [] if isinstance(options.get("logger"), bool) else listed(options.get("logger"))


def holds_objects(options: Options) -> bool:
    """Callbacks, loggers and the like, which must stay in the caller's process."""
    values = (item for value in options.values() for item in listed(value))
    return not all(isinstance(value, str | int | float | dict) for value in values)


def check_options(options: Options) -> None:
    known = list(inspect.signature(Trainer).parameters)
    for key, value in options.items():
        if key not in known:
            raise unknown("setting of trainer:", key, known)
        if (
            key in REFUSED
            and value
            and not (key == "min_epochs" and "limit_train_batches" in options)
        ):
            raise UserError(f"trainer.{key} cannot be used: {REFUSED[key]}.")
        least = WHOLE_NUMBERS.get(key)
        if least is not None and value is not None and (type(value) is not int or value < least):
            raise UserError(f"trainer.{key} is {value!r}. Give a whole number, {least} or more.")
    if options.get("check_val_every_n_epoch") not in (None, 1):
        raise UserError(
            f"trainer.check_val_every_n_epoch cannot be used: {NO_EPOCHS}. "
            "Use trainer.val_check_interval."
        )
    every = options.get("val_check_interval")
    share = type(every) is float and 0 < every <= 1
    if not (every is None or share or (type(every) is int and every > 0)):
        raise UserError(
            f"trainer.val_check_interval is {every!r}. "
            "Give a number of steps, or a share of the run such as 0.5."
        )
    if isinstance(limit := options.get("limit_train_batches"), float) and limit != 1:
        raise UserError(f"trainer.limit_train_batches is {limit}, but {NO_EPOCHS}. Give a count.")
    for key, kind, given in (
        ("callbacks", Callback, listed(options.get("callbacks"))),
        ("logger", Logger, own_loggers(options)),
    ):
        for item in given:
            if not isinstance(item, kind):
                raise UserError(
                    f"trainer.{key} holds {item!r:.60}, which is no pytorch_lightning "
                    f"{kind.__name__}. Import it from pytorch_lightning, not from lightning; "
                    "in a setting, write {_target_: CLASS, ARGUMENT: VALUE}."
                )


def find_deadline(options: Options) -> float | None:
    """When `max_time` runs out, counted from now for all the tiers together."""
    if options.get("max_time") is None:
        return None
    try:
        return time.time() + Timer(options["max_time"]).time_remaining()  # type: ignore[operator]
    except (AttributeError, TypeError, ValueError, MisconfigurationException) as error:
        raise UserError(
            f"trainer.max_time is {options['max_time']!r}. Give DD:HH:MM:SS, such as 00:12:00:00."
        ) from error


def choose_accelerator(options: Options, network: Network) -> Any:
    """`auto` would pick Apple's MPS, which has no fused GRU and no distributed training."""
    asked = options.get("accelerator", "auto")
    if asked != "auto" or CUDAAccelerator.is_available():
        return asked
    return "cpu" if is_small(network) or options.get("devices", 1) not in (1, "auto") else asked


@contextmanager
def explain_refusal(options: Options, *kinds: type[Exception]) -> Iterator[None]:
    caught: tuple[type[Exception], ...] = (MisconfigurationException, *kinds)
    try:
        yield
    except UserError:
        raise
    except caught as error:
        given = " ".join(f"trainer.{key}={value!s:.40}" for key, value in options.items())
        raise UserError(
            f"Lightning refused a trainer setting: {error}\n"
            f"trainer.NAME takes the arguments of pytorch_lightning.Trainer. Here: {given}"
        ) from error


def build_trainer(
    options: Options, callbacks: Sequence[Callback], logs: Path, level: int
) -> Trainer:
    """The user's own callbacks come after `callbacks`."""
    theirs = listed(options.get("callbacks")) + [LogTier()] * bool(own_loggers(options))
    arguments: dict[str, Any] = {"max_epochs": -1, "num_sanity_val_steps": 0} | {
        key: value for key, value in options.items() if key not in OURS and value is not None
    }
    if options.get("logger", True) is True:
        arguments["logger"] = TensorBoardLogger(logs, "", f"tier{level}", default_hp_metric=False)
    # Under SLURM, Lightning starts from any hpc_ckpt in this folder, so each tier has its own.
    root = Path(options.get("default_root_dir") or logs) / f"tier{level}"
    alone = launched()[0] == 1 and options.get("devices", 1) == options.get("num_nodes", 1) == 1
    if under_slurm() and alone:
        arguments.setdefault("plugins", [LightningEnvironment()])  # whatever the job's --ntasks
    arguments |= {
        "logger": arguments.get("logger", False),
        "callbacks": [*callbacks, *theirs],
        "default_root_dir": root,
        "enable_checkpointing": any(isinstance(item, ModelCheckpoint) for item in theirs),
        "enable_progress_bar": any(isinstance(item, ProgressBar) for item in theirs),
        "val_check_interval": NEVER,  # `BestWeights` brings it forward
        "check_val_every_n_epoch": None,
    }
    with explain_refusal(options, TypeError, ValueError, RuntimeError, ImportError):
        return Trainer(**arguments)


def try_trainer(options: Options, network: Network) -> Trainer:
    """A Trainer like the tier's, made only to find faults and devices before training starts."""
    check_options(options)
    find_deadline(options)
    if options.get("devices", 1) == options.get("num_nodes", 1) == 1:
        check_processes(1)  # before Lightning, whose advice would be about the launcher
    simple = {key: value for key, value in options.items() if key not in ("callbacks", "profiler")}
    if isinstance(options.get("profiler"), str):
        simple["profiler"] = options["profiler"]
    simple |= {"accelerator": choose_accelerator(options, network), "logger": False}
    if "strategy" in simple and not isinstance(simple["strategy"], str):
        simple["strategy"] = copy.deepcopy(simple["strategy"])  # a Trainer takes it over
    with quiet_lightning():
        trainer = build_trainer(simple, [], Path(), 0)
    check_precision(trainer.precision)
    if getattr(trainer.strategy, "_start_method", "popen") != "popen":
        raise UserError(
            f"trainer.strategy={options.get('strategy', 'auto')} would train in spawned or forked "
            "processes, which cannot hand the tier back. Use trainer.strategy=ddp, from the "
            "command or a script."
        )
    check_processes(trainer.num_devices * trainer.num_nodes)
    if trainer.num_devices * trainer.num_nodes > 1:
        with explain_refusal(options, ValueError):
            environment = trainer.strategy.cluster_environment  # type: ignore[attr-defined]
            environment.validate_settings(trainer.num_devices, trainer.num_nodes)
    return trainer
