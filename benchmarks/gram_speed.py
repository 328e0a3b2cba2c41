"""One step of `multiscale` and `ri` at the papers' sizes, against plain torch, in CPU time.

python benchmarks/gram_speed.py CLIP [--only multiscale|ri]
"""

import argparse
import statistics
import time
from dataclasses import replace
from pathlib import Path

import torch
from torch.nn.functional import conv1d, conv2d, pad

from mtcrnn.audio.read import read_audio
from mtcrnn.gram.devices import number_type
from mtcrnn.gram.objective import Objective
from mtcrnn.gram.parts import Job
from mtcrnn.gram.presets import ANTOGNINI, CARACALLA

RATE = 16000
SAMPLES = 4 * RATE


def job_for(clip):
    return Job([clip], RATE, SAMPLES, torch.Generator().manual_seed(0))


def same_draws(method, clip):
    """A canvas like the objective's own, and a job that will draw the same weights next."""
    job = job_for(clip)
    return method.representation.canvas(job), job


def plain_multiscale(clip):
    """The Gram and autocorrelation terms, which are all that is left after step 100."""
    canvas, job = same_draws(ANTOGNINI, clip)
    weights = [w[0].permute(2, 1, 0).contiguous() for w in ANTOGNINI.network.weights(257, job)]

    def describe(features, last_lag):
        frames = features.shape[1]
        lagged = torch.fft.irfft(torch.fft.rfft(features).abs() ** 2, frames) / frames
        return features @ features.T / frames, lagged[:, 50 : last_lag + 1]

    original = canvas.analyse(clip)[0].image.mT
    maps = [conv1d(original, weight)[0].relu() for weight in weights]
    last_lags = [each.shape[1] // 2 for each in maps]
    wanted = list(map(describe, maps, last_lags))
    scales = [sum(each[term].square().sum() for each in wanted) for term in (0, 1)]

    def step():
        canvas.variables[0].grad = None
        image, loss = canvas.views()[0].image.mT, 0
        for weight, last_lag, (gram, lagged) in zip(weights, last_lags, wanted, strict=True):
            looped = pad(image, (0, weight.shape[2] - 1), "circular")
            found = describe(conv1d(looped, weight)[0].relu(), last_lag)
            loss = loss + (found[0] - gram).square().sum() / scales[0]
            loss = loss + 1e3 * (found[1] - lagged).square().sum() / scales[1]
        loss.backward()
        return loss.item(), canvas.variables[0].grad

    return step


def plain_ri(clip):
    canvas, job = same_draws(CARACALLA, clip)
    weights = [w.permute(3, 2, 0, 1).contiguous() for w in CARACALLA.network.weights(2, job)]

    def gram(image, weight):
        features = conv2d(image[None], weight)[0].relu().transpose(0, 1)
        return features @ features.mT / features.shape[2]

    wanted = [gram(canvas.analyse(clip)[0].image.mT, weight) for weight in weights]
    # Summed by torch.sum: norm() loses digits on millions of float32 values.
    scales = [each.square().sum() for each in wanted]

    def step():
        canvas.variables[0].grad = None
        image, loss = canvas.views()[0].image.mT, 0
        for weight, target, scale in zip(weights, wanted, scales, strict=True):
            found = gram(pad(image, (0, weight.shape[3] - 1), "circular"), weight)
            loss = loss + ((found - target).square().sum() / scale).sqrt()
        loss.backward()
        return loss.item(), canvas.variables[0].grad

    return step


def ours(method, clip, precision):
    method = replace(method, network=replace(method.network, precision=precision))
    objective = Objective(method, job_for(clip))
    return lambda: (sum(objective(100).values()), objective.canvas.variables[0].grad)


def cpu_seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def compare(name, plain, method, clip, rounds):
    """Print a row for each version."""
    has_bfloat16 = number_type("auto", clip.device) == torch.bfloat16
    precisions = ["float32", "bfloat16"] if has_bfloat16 else ["float32"]
    steps = {"plain": plain} | {each: ours(method, clip, each) for each in precisions}
    results = {version: step() for version, step in steps.items()}
    times = [[cpu_seconds(step) for step in steps.values()] for _ in range(rounds)]
    medians = [statistics.median(column) for column in zip(*times, strict=True)]
    plain_loss, plain_gradient = results["plain"]
    for (version, (loss, gradient)), seconds in zip(results.items(), medians, strict=True):
        gap = (gradient - plain_gradient).norm() / plain_gradient.norm()
        print(
            f"{name} {version}: {seconds:.3f} s a step, {medians[0] / seconds:.2f} times as fast, "
            f"loss off by {abs(loss / plain_loss - 1):.1e}, gradient by {gap:.1e}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip", type=Path, help="a recording of 4 s or more")
    parser.add_argument("--only", choices=["multiscale", "ri"])
    args = parser.parse_args()
    torch.set_num_threads(1)
    audio = read_audio(args.clip, RATE)[0][:SAMPLES]
    clip = torch.from_numpy(audio / abs(audio).max())[None]
    if args.only != "ri":
        compare("multiscale", plain_multiscale(clip), ANTOGNINI, clip, 5)
    if args.only != "multiscale":
        compare("ri", plain_ri(clip), CARACALLA, clip, 2)


if __name__ == "__main__":
    main()
