from itertools import islice

import numpy as np
import pytest
import torch
from mtcrnn.training.material import gather
from mtcrnn.training.windows import RoundDataset, Rounds

from mtcrnn.audio.features import compress, extract
from mtcrnn.datasets.load import load_corpus
from mtcrnn.training.loading.splits import split
from mtcrnn.training.retired import fit_normalisation
from mtcrnn.training.settings.compose import compose_config


@pytest.fixture(scope="module")
def prepared(tiny_settings):
    config = compose_config(tiny_settings)
    return config, load_corpus(config.dataset, config.cache_dir)


@pytest.mark.parametrize("lengths", [[1000], [1500] * 40, [200000, 1000, 7000], [10**7]])
def test_validation_keeps_its_distance_from_training(lengths):
    training, validation = split(lengths, 1000, gap=50)
    assert 0 < sum(span.stop - span.start for span in validation) <= 0.2 * sum(lengths)
    assert {span.clip for span in training} == set(range(len(lengths)))
    for held in validation:
        for span in training:
            assert (
                span.clip != held.clip or max(held.start - span.stop, span.start - held.stop) >= 50
            )


def test_conditioning_lines_up_with_the_audio(prepared):
    material = gather(*prepared, 1)
    spec = material.spec
    excerpts = material.draw(material.training, 6, 30, np.random.default_rng(0))
    conditioning = material.conditioning(excerpts, 30)
    for index, audio in enumerate(material.audio(excerpts, 30)):
        inner = slice(4, excerpts[index].frames - 4)
        again = compress(
            extract(audio, spec.sample_rate, spec.inputs, spec.hop_samples), spec.inputs
        )
        np.testing.assert_allclose(conditioning[inner, index], again[inner], atol=1e-3)


@pytest.mark.parametrize("level", [1, 2])
def test_windows_follow_on_and_processes_differ(prepared, level):
    material, recipe = gather(*prepared, level), prepared[0].tiers[level].recipe
    rounds = Rounds(material, fit_normalisation(material, recipe), recipe, 0)
    first, second, *_ = rounds.make(3)
    memory = material.spec.memory
    assert first.fresh and not second.fresh
    assert torch.equal(first.tape[-memory:], second.tape[:memory])
    assert not torch.equal(first.tape, rounds.make(3, rank=1)[0].tape)
    assert torch.equal(first.tape, next(islice(RoundDataset(rounds, 1, 0), 2, None))[0].tape)


def test_the_cache_is_reused_until_a_setting_changes(prepared, tiny_settings):
    config, corpus = prepared
    path = gather(config, corpus, 2).own.paths[0]
    written = path.stat().st_mtime_ns
    assert gather(config, corpus, 1).above[0].paths[0].stat().st_mtime_ns == written
    assert (
        gather(compose_config([*tiny_settings, "tier2.rate_hz=50"]), corpus, 2).own.paths[0] != path
    )


@pytest.mark.parametrize("level", [1, 2])
def test_each_tier_takes_its_own_log_floor(tiny_settings, level):
    words = [*tiny_settings, f"tier{level}.log_controls=true", f"tier{level}.log_floor=0.5"]
    config = compose_config([*words, "tier1.controls=true"])
    data = gather(config, load_corpus(config.dataset, config.cache_dir), level)
    floors = fit_normalisation(data, config.tiers[level].recipe).conditioning_floor
    assert floors[-1] == pytest.approx(0.5 * data.spec.controls[0].low)
