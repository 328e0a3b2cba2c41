"""mtcrnn data"""

import argparse

from mtcrnn.cli.train import add_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It takes the settings of train:\n  mtcrnn data dataset=folder dataset.path=DIR"
    add_settings(parser)


def run(args: argparse.Namespace) -> None:
    from mtcrnn.datasets.load import describe_corpus, load_corpus
    from mtcrnn.training.compose import compose_config

    config = compose_config(args.overrides, args.config_dir)
    print(describe_corpus(load_corpus(config.dataset, config.cache_dir)))
