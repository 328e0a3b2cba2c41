"""mtcrnn train"""

import argparse
import logging
import os
import shlex
from pathlib import Path

from mtcrnn.cli import arguments

logger = logging.getLogger(__name__)
EXAMPLES = """examples:
  mtcrnn train rain.wav                                your own recording, or a folder of them
  mtcrnn train dataset=pop                             every tier, into runs/pop
  mtcrnn train tier=2 dataset=pop                      one tier
  mtcrnn train dataset=fill dataset.path=DIR model=paper

settings:
  dataset=field|folder|pop|geiger|engine|fire|fill|heartbeat
  dataset.path=DIR_OR_FILE  dataset.labels=CSV_OR_DIR  dataset.controls=[a,b]
  dataset.sample_rate=HZ    model=default|paper|wavenet
  out=DIR         the model folder (default: runs/NAME)
  minutes=M       a time budget for all tiers, in place of their step counts
  init=MODEL      fine-tune from this model
  overwrite=true  replace a model or a run that has other settings
  jobs=N|auto     train tiers side by side, on spare cores
  imports=[a.py]  import your own code first, such as a head
  seed=N  tier1.units=128  trainer.devices=2 (any Lightning Trainer option)

After an interruption, the same command carries on from the last checkpoint."""


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="PATH | NAME=VALUE",
        help="a recording or a folder of them, and Hydra overrides",
    )
    parser.add_argument(
        "--config-dir", type=arguments.path, metavar="DIR", help="a folder with more config files"
    )


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    add_settings(parser)
    parser.add_argument("-c", "--cfg", choices=["job"], help="print the settings and stop")
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="train each combination, as in seed=1,2,3"
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="print every validation")


def play_command(folder: Path) -> str:
    from mtcrnn.model.folder import RUNS

    model = folder.name if folder.parent == RUNS else str(folder)
    if folder.parent == Path():  # a bare name would be looked up in runs/ first
        model = os.path.join(".", model)
    option = shlex.quote(f"--model={model}") if model[0] == "-" else f"--model {shlex.quote(model)}"
    return f"mtcrnn generate {option} --plot"


def report_controls(folder: Path) -> None:
    from mtcrnn.datasets.recordings import printable
    from mtcrnn.model.findings import findings
    from mtcrnn.model.folder import tier_files
    from mtcrnn.model.tier import load_tier

    if path := tier_files(folder).get(2):
        tier = load_tier(path)
        for control in tier.spec.controls:
            for line in findings(control, [tier]):
                logger.info("%s", printable(f"{control.name}: {line}"))


def run(args: argparse.Namespace) -> None:
    from mtcrnn.training.launch.processes import collect_seldom
    from mtcrnn.training.settings.compose import compose_config, compose_data, expand_sweep, to_yaml
    from mtcrnn.training.settings.literals import expand_path

    collect_seldom()
    words = expand_path(args.overrides)
    if args.cfg:
        print(to_yaml(compose_data(words, args.config_dir)), end="")
        return
    jobs = expand_sweep(words) if args.multirun else [words]
    configs = [compose_config(job, args.config_dir) for job in jobs]
    if args.verbose:
        logging.getLogger("mtcrnn").setLevel(logging.DEBUG)

    from mtcrnn.training.loop.cluster import is_first_process, make_relaunchable
    from mtcrnn.training.run import run_training

    make_relaunchable()
    for number, (job, config) in enumerate(zip(jobs, configs, strict=True)):
        if args.multirun:
            logger.info("run %d: %s", number, shlex.join(job))
        try:
            outcome = run_training(config, str(number) if args.multirun else None)
        except KeyboardInterrupt:
            logger.info("Run the same command to carry on from the last checkpoint.")
            raise
        if outcome.finished and is_first_process():
            report_controls(outcome.folder)
            logger.info("The model is in %s. To hear it:", outcome.folder)
            print(play_command(outcome.folder))
