"""Where released modules and names are now, and the import hook that keeps the old spellings."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Old -> new, both under `mtcrnn.`. A row is one of these:
#     "a.module": "b.module"            the module, or a package with all that is in it, has moved
#     "a.module:Name": "b.module:Other" one name has moved, whether or not a.module is still there
# A new place may itself be an old one, and may end in an attribute, as in "module:Class.field".
ALIASES = {
    # Playing and exports
    "synthesis.render:ENVELOPE_SECONDS": "synthesis.splice:ENVELOPE_SECONDS",
    "synthesis.render:FADE_SECONDS": "synthesis.splice:FADE_SECONDS",
    "model.spec:LOG_LEVEL_RANGE": "model.spec:LOG_GAIN_RANGE",
    "model.tier:MOST_HEADER_BYTES": "tensor_files:MOST_HEADER_BYTES",
    "audio.write:wav_header": "audio.wav_chunks:header",
    "export.engine": "synthesis.engine.model_file",
    "export.engine_file": "synthesis.engine.container",
    "export.engine_field": "synthesis.engine.field",
    "export.engine_heads": "synthesis.engine.heads",
    "export.engine_lead": "synthesis.engine.lead",
    "export.engine_wiring": "synthesis.engine.wiring",
    "export.engine:ENGINE": "export.c:ENGINE",
    "export.engine:engine_sources": "export.c:engine_sources",
    "export.engine:warm_up_frames": "synthesis.retired:tier_warm_up_frames",
    "export.engine_wiring:is_codebook": "synthesis.retired:is_codebook",
    "export.bundle:idle_frames": "synthesis.retired:tier_warm_up_frames",
    "export.parts:Step": "export.parts:SamplingStep",
    "heads.codebook:JUMP_FLAG": "model.field:JUMP_FLAG",
    "heads.subband:ENERGY_FLOOR": "model.field:ENERGY_FLOOR",
    "heads.subband:LOG_VARIANCE_LIMIT": "model.field:LOG_VARIANCE_LIMIT",
    "synthesis.runner:Budget": "synthesis.steps:EnergyBudget",
    "synthesis.runner:Runner": "synthesis.steps:Runner",
    "synthesis.stage:WARM_UP_SECONDS": "heads.base:WARM_UP_SECONDS",
    "synthesis.stage:AUDIO_WARM_UP_SECONDS": "heads.base:AUDIO_WARM_UP_SECONDS",
    "synthesis.stage:warm_up_frames": "synthesis.retired:spec_warm_up_frames",
    "synthesis.takes:Request": "synthesis.takes:TakeRequest",
    "synthesis.tracks:Track": "synthesis.tracks:FeatureTrack",
    "synthesis.field.arrays:operations": "synthesis.retired:operations",
    "synthesis.field.stages:warm_up_frames": "synthesis.retired:head_warm_up_frames",
    "synthesis.field.stages:FieldStage": "synthesis.engine.stage:EngineStage",
    "synthesis.field.compiled_codes": "synthesis.retired",
    "synthesis.field.compiled_filter": "synthesis.retired",
    "synthesis.field.compiled_codes:CompiledCodeStep": "synthesis.field.codes:CodeStep",
    "synthesis.field.compiled_codes:CompiledJoin": "synthesis.field.joins:Join",
    "synthesis.field.compiled_codes:FASTEST_RISE": "synthesis.field.joins:FASTEST_RISE",
    "synthesis.field.compiled_codes:ONSET": "synthesis.field.joins:ONSET",
    "synthesis.field.compiled_codes:NATS_PER_DB": "audio.bands:NATS_PER_DB",
    "synthesis.field.compiled_filter:CompiledFilter": "synthesis.field.filter:Filter",
    "synthesis.field.compiled_filter:ROOT_HALF": "synthesis.field.filter:HALF",
    "synthesis.field.compiled_filter:TONE_RAMP": "synthesis.field.filter:TONE_RAMP",
    "synthesis.field.compiled_filter:Tables": "synthesis.retired:FilterTables",
    "synthesis.field.compiled_filter:Work": "synthesis.retired:FilterWork",
    "synthesis.field.excitation:Tables": "synthesis.retired:SubbandTables",
    "synthesis.field.excitation:LIMIT": "model.field:LOG_VARIANCE_LIMIT",
    "synthesis.field.excitation:ENERGY_FLOOR": "model.field:ENERGY_FLOOR",
    "synthesis.field.excitation:FULL_SCALE": "model.field:FULL_SCALE",
    "synthesis.field.excitation:ENTRY": "synthesis.retired:ENTRY",
    "synthesis.field.excitation:FRAMES_IN": "synthesis.retired:FRAMES_IN",
    "synthesis.field.excitation:FRAMES_OUT": "synthesis.retired:FRAMES_OUT",
    "synthesis.field.excitation:run_subband": "synthesis.retired:run_subband",
    "synthesis.field.excitation:CompiledDraws": "synthesis.retired:CompiledDraws",
    # Training
    "training.arguments": "training.settings.arguments",
    "training.compose": "training.settings.compose",
    "training.config": "training.settings.config",
    "training.imports": "training.settings.imports",
    "training.literals": "training.settings.literals",
    "training.corpus": "training.loading.corpus",
    "training.data": "training.loading.data",
    "training.sources": "training.loading.sources",
    "training.splits": "training.loading.splits",
    "training.augment": "training.tasks.augment",
    "training.free_run": "training.tasks.free_run",
    "training.statistics": "training.tasks.statistics",
    "training.earlier": "training.planning.earlier",
    "training.finetune": "training.planning.finetune",
    "training.memory": "training.planning.memory",
    "training.plan": "training.planning.plan",
    "training.resume": "training.planning.resume",
    "training.batches": "training.loop.batches",
    "training.board": "training.loop.board",
    "training.callbacks": "training.loop.callbacks",
    "training.cluster": "training.loop.cluster",
    "training.datamodule": "training.loop.datamodule",
    "training.fit": "training.loop.fit",
    "training.module": "training.loop.module",
    "training.monitors": "training.loop.monitors",
    "training.optimiser": "training.loop.optimiser",
    "training.progress": "training.loop.progress",
    "training.schedule": "training.loop.schedule",
    "training.trainer": "training.loop.trainer",
    "training.tuning": "training.loop.tuning",
    "training.jobs": "training.launch.jobs",
    "training.parallel": "training.launch.parallel",
    "training.worker": "training.launch.worker",
    "training.audition": "training.retired",
    "training.material": "training.retired",
    "training.windows": "training.retired",
    "training.audition:DYNAMIC_RANGE_DB": "training.tasks.free_run:DYNAMIC_RANGE_DB",
    "training.audition:autocorrelation": "training.tasks.free_run:autocorrelation",
    "training.audition:distribution_gap": "training.tasks.free_run:distribution_gap",
    "training.audition:mel_frames": "training.tasks.free_run:mel_frames",
    "training.audition:Audition": "training.tasks.free_run:FreeRun",
    "training.audition:AUDIO_EXCERPTS": "training.tasks.audio:FREE_RUNS",
    "training.audition:AUDIO_SECONDS": "training.tasks.audio:FREE_RUN_SECONDS",
    "training.audition:FEATURE_EXCERPTS": "training.tasks.frames:FREE_RUNS",
    "training.audition:FEATURE_SECONDS": "training.tasks.frames:FREE_RUN_SECONDS",
    "training.audition:LONGEST_LAG_SECONDS": "training.tasks.frames:LONGEST_LAG_SECONDS",
    "training.material:Material": "training.loading.data:TierData",
    "training.material:Source": "training.loading.data:CachedFeatures",
    "training.material:in_frames": "training.loading.data:in_frames",
    "training.material:mapped": "training.loading.data:mapped",
    "training.material:OFFSETS": "training.settings.recipe:Recipe.offsets",
    "training.material:OFFSETS_UP_TO_SECONDS": "training.planning.plan:OFFSETS_UP_TO_SECONDS",
    "training.windows:Window": "training.tasks.base:Window",
    "training.board:log_audition": "training.loop.board:log_free_run",
    "training.callbacks:Budget": "training.loop.schedule:Budget",
    "training.callbacks:Progress": "training.loop.progress:Progress",
    "training.callbacks:KeepBest": "training.retired:KeepBest",
    "training.compose:PACKAGE": "training.settings.literals:PACKAGE",
    "training.config:LOG_FLOOR": "training.settings.recipe:LOG_FLOOR",
    "training.config:OPTIMISERS": "training.settings.recipe:OPTIMISERS",
    "training.config:RECIPE_LIMITS": "training.settings.recipe:RECIPE_LIMITS",
    "training.fit:Job": "training.loop.fit:TierJob",
    "training.fit:NOISE": "training.loop.tuning:NOISE",
    "training.fit:keep_freed_memory": "training.loop.tuning:keep_freed_memory",
    "training.fit:fit_tier": "training.retired:fit_tier",
    "training.fit:fresh_network": "training.retired:fresh_network",
    "training.module:DECAY_FROM": "training.loop.schedule:DECAY_FROM",
    "training.module:FINAL_RATE": "training.loop.schedule:FINAL_RATE",
    "training.module:WARM_UP": "training.loop.schedule:WARM_UP",
    "training.parallel:COMMAND": "training.launch.processes:COMMAND",
    "training.parallel:Inbox": "training.launch.parallel:WorkerMessages",
    "training.resume:describe_run": "training.retired:describe_run",
    "training.run:outline": "training.planning.finetune:outline",
    "training.run:starting_tier": "training.planning.finetune:starting_tier",
    "training.statistics:fit_normalisation": "training.retired:fit_normalisation",
}
PREFIX = "mtcrnn."


def current_module(module: str) -> str:
    """The name that a module has now."""
    for old, new in ALIASES.items():
        if f"{module}.".startswith(f"{PREFIX}{old}."):
            return current_module(PREFIX + new + module.removeprefix(PREFIX + old))
    return module


def old_names(module: str) -> dict[str, str]:
    """Name -> its new place, for those that have left `module` or a module that became it."""
    rows = ((*old.split(":"), new) for old, new in ALIASES.items() if ":" in old)
    return {name: new for home, name, new in rows if current_module(PREFIX + home) == module}


def find_name(module: str, names: dict[str, str], name: str) -> Any:
    from pkgutil import resolve_name

    if name not in names:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return resolve_name(PREFIX + names[name])


def with_old_names(name: str) -> ModuleType:
    module = ModuleType(name)
    vars(module)["__getattr__"] = partial(find_name, name, old_names(name))
    return module


class SourceLoader(SourceFileLoader):
    """For a module that is still there, but that some names have left."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return with_old_names(spec.name)


class Aliases:
    """Finds and loads the modules of `ALIASES`. A moved module is the new one, not a copy."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(PREFIX):
            return None
        if current_module(name) == name:
            if not old_names(name):
                return None
            if (spec := PathFinder.find_spec(name, path)) and spec.origin:
                if isinstance(spec.loader, SourceFileLoader):
                    spec.loader = SourceLoader(name, spec.origin)
                return spec
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return with_old_names(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if (new := current_module(name)) != name:
            sys.modules[name] = import_module(new)
        else:
            vars(module)["__all__"] = list(old_names(name))


sys.meta_path.insert(0, Aliases())
