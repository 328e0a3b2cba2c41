"""Command-line overrides -> plain data, through Hydra. Nothing else imports Hydra."""

import itertools
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, InstantiationException
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError, safe_dump

from mtcrnn.errors import UserError, unknown
from mtcrnn.training.settings.config import TrainConfig, parse_config
from mtcrnn.training.settings.literals import (
    CONFIGS,
    LITERALS,
    PATHS,
    escape,
    literal,
    split,
    swept_paths,
)

GROUPS = ("dataset", "model", "trainer")
HYDRA_BOOKKEEPING = ("overrides", "runtime", "searchpath")


def hydra_refusal(setting: str) -> UserError:
    return UserError(
        f"{setting} is not supported: Hydra only composes the settings here. Use out=DIR for the "
        "model folder, -m for a sweep and --config-dir DIR for more config files."
    )


def choice(key: str, value: str, folders: Sequence[Path]) -> str:
    """An override that picks a file of a group, such as dataset=pop or +experiment=mine."""
    choices = sorted(
        path.relative_to(top / key).with_suffix("").as_posix()
        for top in folders
        for path in (top / key).rglob("*.yaml")
    )
    if not choices:
        raise UserError(f"there is no {key}/{value}.yaml. Name its folder with --config-dir DIR.")
    for name in value.strip("[]").split(",") if value.startswith("[") else [value]:
        if name.strip() not in choices:
            raise unknown(key, name, choices)
    return f"{'' if key in GROUPS else '+'}{key}={value}"


def run_hydra(overrides: Sequence[str], config_dir: Path | None) -> DictConfig:
    """It works inside a caller's own Hydra application too, and leaves that as it was."""
    outer = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with initialize_config_dir(str(CONFIGS), version_base="1.3"):
            if config_dir is None:
                return compose("config", list(overrides))
            folder = config_dir.resolve().as_posix().replace("'", "\\'")
            words = [f"hydra.searchpath=['file://{folder}']", *overrides]
            composed, usual = (compose("config", w, return_hydra_config=True) for w in (words, []))
    finally:
        GlobalHydra.instance().hydra = outer
    found, usual_node = (cast(Any, OmegaConf.to_container(c.hydra)) for c in (composed, usual))
    found["job"]["override_dirname"] = usual_node["job"].get("override_dirname")
    for key, value in found.items():
        if key not in HYDRA_BOOKKEEPING and value != usual_node.get(key):
            raise hydra_refusal(f"hydra.{key}, in a file of {config_dir},")
    with open_dict(composed):
        del composed["hydra"]
    return composed


def put(config: DictConfig, key: str, value: Any) -> None:
    """Set a value that did not pass through Hydra's grammar."""

    def is_reference(name: str) -> bool:
        if ":" in name:
            return name.startswith("hydra:") or OmegaConf.has_resolver(name.partition(":")[0])
        node: Any = OmegaConf.to_container(config)
        for part in name.split("."):
            if not isinstance(node, dict) or part not in node:
                return False
            node = node[part]
        return True

    if isinstance(value, str) and key in PATHS:
        value = escape(value, (lambda _: False) if os.path.exists(value) else is_reference)
    elif isinstance(value, list) and key in LITERALS:
        value = [escape(v, lambda _: False) if isinstance(v, str) else v for v in value]
    OmegaConf.update(config, key, value, force_add=True)


def drop_tiers(data: dict[str, Any], levels: set[int]) -> None:
    """~tier3. The dataset's file holds that tier, so Hydra alone would leave it in."""
    top = len(parse_config(data).tiers)
    kept = min(levels) - 1
    if not kept or not levels >= set(range(kept + 1, top + 1)):
        raise UserError(
            f"~tier{kept + 1} cannot be done: only the top tiers can be removed, and never tier 1. "
            "Give tiers=N to keep the lowest N."
        )
    data["tiers"] = min(kept, top)


def compose_data(
    overrides: Sequence[str],
    config_dir: Path | None = None,
    values: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """`config_dir` may hold more files for the groups, such as dataset/mine.yaml.

    `values` are settings by their dotted names, already in Python's types.
    """
    if config_dir is not None and not config_dir.is_dir():
        raise UserError(
            f"{config_dir} is not a folder. Give --config-dir a folder of config files."
        )
    folders = [CONFIGS] if config_dir is None else [CONFIGS, config_dir]
    given, others, dropped = {}, [], set()
    for override in overrides:
        key, value = split(override)
        if re.match(r"~?hydra($|[./])", key):
            raise hydra_refusal(key)
        if key in LITERALS:
            given[key] = literal(key, value)
        elif key in (*GROUPS, "experiment") or any(
            any((top / key).glob("*.yaml")) for top in folders
        ):
            others.append(choice(key, value, folders))
        elif tier := re.fullmatch(r"~tier(\d+)", key):
            dropped.add(int(tier[1]))
        else:  # any key may be added here, since `parse_config` lists the ones that exist
            others.append(override if key.startswith("~") else f"++{key}={value}")
    try:
        composed = run_hydra(others, config_dir)
        for key, item in (given | dict(values or {})).items():
            if re.match(r"hydra($|\.)", key):
                raise hydra_refusal(key)
            put(composed, key, item)
        data = cast(dict[str, Any], OmegaConf.to_container(composed, resolve=True))
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        cause = re.sub(r"\s+", " ", str(error).split("See https")[0]).strip()
        if "HydraConfig was not set" in cause:
            raise hydra_refusal("${hydra:...}") from error
        raise UserError(
            f"cannot apply these settings: {cause}\nWrite each as NAME=VALUE; --cfg job shows "
            "them all, and -m runs each value of a list such as seed=1,2."
        ) from error
    if "experiment" in data:
        raise UserError("an experiment's file must begin with the line: # @package _global_")
    if type(data.get("out")) is int:  # out=${seed}
        data["out"] = str(data["out"])
    if dropped:
        drop_tiers(data, dropped)
    return data


def build_objects(key: str, value: Any) -> Any:
    """A trainer setting, with each {_target_: CLASS, ...} in it made into that object."""
    if isinstance(value, dict) and "_target_" in value:
        try:
            return instantiate(value, _convert_="all")
        except InstantiationException as error:
            cause = error.__cause__ or error
            raise UserError(
                f"cannot make {value['_target_']} for trainer.{key}: {cause}\n"
                "Give _target_ a class's full name, and that class's arguments beside it."
            ) from error
    if isinstance(value, dict) and key in ("callbacks", "logger"):  # named, as in config groups
        value = [item for item in value.values() if item is not None]
    return [build_objects(key, item) for item in value] if isinstance(value, list) else value


def compose_config(
    overrides: Sequence[str],
    config_dir: Path | None = None,
    values: Mapping[str, Any] | None = None,
) -> TrainConfig:
    config = parse_config(compose_data(overrides, config_dir, values))
    return replace(config, trainer={k: build_objects(k, v) for k, v in config.trainer.items()})


def expand_sweep(overrides: Sequence[str]) -> list[list[str]]:
    """Hydra's multirun: seed=1,2 tier1.units=range(32,97,32) -> every combination."""
    parser, options = OverridesParser.create(), []
    for override in overrides:
        key, text = split(override)
        try:
            parsed = None if key in LITERALS else parser.parse_overrides([override])[0]
            swept = parsed is not None and parsed.is_sweep_override()
            values = list(parsed.sweep_string_iterator()) if parsed and swept else []
        except HydraException as error:
            raise UserError(f"cannot sweep {override!r}. List values, as in seed=1,2.") from error
        values = swept_paths(key, text) if key in PATHS else values
        options.append([f"{key}={value}" for value in values] or [override])
    return [list(job) for job in itertools.product(*options)]


def to_yaml(data: dict[str, Any]) -> str:
    return safe_dump(data, sort_keys=False, allow_unicode=True)
