"""mtcrnn data"""

import argparse

from mtcrnn.cli.train import add_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It takes the settings of train:\n  mtcrnn data DIR_OR_FILE"
    add_settings(parser)


def run(args: argparse.Namespace) -> None:
    from mtcrnn.datasets.load import describe_corpus
    from mtcrnn.training.loading.corpus import read_corpus
    from mtcrnn.training.settings.compose import compose_config
    from mtcrnn.training.settings.literals import expand_path

    config = compose_config(expand_path(args.overrides), args.config_dir)
    print(describe_corpus(read_corpus(config.dataset, config.cache_dir, config.run.init)))
