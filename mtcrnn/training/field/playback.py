"""Tier 1 on the recordings' own coded features, for validating and voicing it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.heads.subband import Subband
from mtcrnn.model.tier import Tier, learnt_tier
from mtcrnn.synthesis.field.filter import delay_samples
from mtcrnn.synthesis.field.stages import SubbandStage
from mtcrnn.training.field import clicks, equaliser, voicing
from mtcrnn.training.field.coded import CodedCorpus

PIECE_FRAMES, FADE_FRAMES = 128, 8
EQUALISER_ROUNDS = 2


def resynthesise(tier: Tier, frames: np.ndarray) -> np.ndarray:
    """[frames, features] -> [frames * hop, channels], in time with them."""
    tier = learnt_tier(tier)  # the filter alone
    spec, stage = tier.spec, SubbandStage(tier, [0], "compiled")
    assert isinstance(spec.head, Subband)
    delay = delay_samples(spec.head)
    padding = (0, delay // spec.hop_samples + 2), (0, spec.input_width - frames.shape[1])
    conditioning = np.pad(frames, padding, "edge")
    stage.warm_up(conditioning[:, None])
    return stage.play(conditioning, 0, 1.0)[delay:][: len(frames) * spec.hop_samples]


def real_audio(corpus: Corpus, coded: CodedCorpus, numbers: np.ndarray, hop: int) -> np.ndarray:
    """The hop that follows each of these frames: [frames * hop, channels]."""
    clips = np.searchsorted(coded.edges, numbers, "right") - 1
    hops = np.zeros((len(numbers), hop, corpus.channels), np.float32)
    for clip in np.unique(clips):
        audio = corpus.clips[clip].audio()
        whole = audio[: len(audio) // hop * hop].reshape(-1, hop, corpus.channels)
        hops[clips == clip] = whole[numbers[clips == clip] - coded.edges[clip]]
    return hops.reshape(-1, corpus.channels)


def pieces(total: int, wanted: int) -> np.ndarray:
    """About `wanted` frame numbers, in runs spread evenly through `total`."""
    if total <= wanted:
        return np.arange(total)
    starts = np.linspace(0, total - PIECE_FRAMES, max(1, wanted // PIECE_FRAMES)).astype(int)
    return (starts[:, None] + np.arange(PIECE_FRAMES)).ravel()


def seam_fades(numbers: np.ndarray, edges: np.ndarray, hop: int) -> np.ndarray:
    """[frames * hop, 1]: a gain that hides the joins, which would be clicks in the real audio."""
    seams = np.flatnonzero((np.diff(numbers, prepend=-2) != 1) | np.isin(numbers, edges))
    frames = np.arange(len(numbers) + 1)
    gains = np.minimum(abs(frames[:, None] - seams).min(axis=1) / FADE_FRAMES, 1)
    return np.interp(np.arange(len(numbers) * hop) / hop, frames, gains).astype("f")[:, None]


def timed_onsets(corpus: Corpus, coded: CodedCorpus, numbers: np.ndarray, hop: int) -> list[int]:
    """The samples, among those frames, at which one-shots or a clock's unstretched events begin."""
    is_struck = any(effect.moves == "rate" and effect.stretch < 0.5 for effect in corpus.effects)
    if not len(coded.leads):
        return []
    leads = np.where(is_struck | (coded.in_shot == 1), coded.leads, np.nan)[numbers]
    starts = np.flatnonzero(np.isfinite(leads))
    return np.rint(starts * hop + leads[starts] * corpus.sample_rate).astype(int).tolist()


def voiced(tier: Tier, corpus: Corpus, coded: CodedCorpus, seconds: float) -> Tier:
    """Fit the clicks and the voicing on `seconds` of the recordings, and the spectrum on all."""
    spec, head, hop = tier.spec, tier.spec.head, tier.spec.hop_samples
    assert isinstance(head, Subband)

    def with_voicing(settings: np.ndarray) -> Tier:
        stored = voicing.in_bands(settings, spec.inputs[0].size).astype(np.float32)
        return replace(tier, weights=tier.weights | {"filter.voicing": stored})

    def with_clicks(emphasis: np.ndarray) -> Tier:
        shapes = clicks.emphasised(tier.weights["head.shapes"], emphasis, head)
        return replace(tier, weights=tier.weights | {"head.shapes": shapes})

    def player(change: Callable[[np.ndarray], Tier]) -> Callable[[np.ndarray], np.ndarray]:
        return lambda settings: fades * resynthesise(change(settings), frames)

    numbers = pieces(len(coded.codes), round(seconds * spec.frame_rate_hz))
    frames, fades = coded.vectors[coded.codes[numbers]], seam_fades(numbers, coded.edges, hop)
    real = fades * real_audio(corpus, coded, numbers, hop)
    tier = with_clicks(clicks.fit_emphasis(player(with_clicks), real, spec.sample_rate))
    onsets = timed_onsets(corpus, coded, numbers, hop)
    tier = with_voicing(voicing.fit_voicing(player(with_voicing), real, spec.sample_rate, onsets))

    def long_term(played: bool) -> np.ndarray:
        sums = np.zeros((4, equaliser.BANDS))
        for numbers in np.array_split(np.arange(len(coded.codes)), len(coded.codes) // 2048 + 1):
            frames = coded.vectors[coded.codes[numbers]]
            audio = (
                resynthesise(tier, frames) if played else real_audio(corpus, coded, numbers, hop)
            )
            sums += equaliser.long_term(tier, seam_fades(numbers, coded.edges, hop) * audio, frames)
        return sums

    wanted = long_term(played=False)
    for _ in range(EQUALISER_ROUNDS):
        if corpus.lines:  # what is left of a motor is mostly the resonances of its body
            tier = equaliser.with_ripple(tier, real, fades * resynthesise(tier, frames))
        tier = equaliser.equalised(tier, wanted, long_term(played=True))
    return tier
