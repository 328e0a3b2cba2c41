"""mtcrnn info"""

import argparse
import json
from dataclasses import asdict
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help="leave it out to list the models")
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")


def describe_training(training: dict[str, Any]) -> str:
    """Whichever figures the header has. It is free-form, so nothing in it is relied on."""
    best = training["best"] if isinstance(training.get("best"), dict) else {}
    figures = [
        ("{:,} steps", training.get("steps")),
        ("{:.0f} s", training.get("seconds")),
        ("weights of step {:,}", best.get("step")),
        ("validation loss {:.3f}", best.get("validation_loss")),
        ("free-run error {:.3f}", best.get("error")),
    ]
    return ", ".join(text.format(value) for text, value in figures if type(value) in (int, float))


def run(args: argparse.Namespace) -> None:
    from mtcrnn.model.findings import findings
    from mtcrnn.model.folder import find_tiers, model_names, open_link
    from mtcrnn.model.tier import FORMAT_VERSION

    if args.model is None:
        print(json.dumps(model_names()) if args.json else "\n".join(model_names()))
        return
    # Tier by tier, not as a chain, so that a model whose tiers are missing or disagree shows too.
    links = [open_link(args.model, level) for level in sorted(find_tiers(args.model), reverse=True)]
    controls = {c.name: c for link in reversed(links) for c in link.tier.spec.controls}
    every = [link.tier for link in links]
    sample_rate = links[-1].tier.spec.sample_rate
    if args.json:
        tiers: list[dict[str, Any]] = [
            asdict(link.tier.spec)
            | {"rate_hz": link.tier.spec.rate_hz, "parameters": link.tier.parameters}
            | {"path": str(link.path), "training": link.tier.training}
            for link in links
        ]
        summary: dict[str, Any] = {
            "name": args.model,
            "format_version": FORMAT_VERSION,
            "sample_rate": sample_rate,
        }
        found = {name: lines for name, c in controls.items() if (lines := findings(c, every))}
        summary["controls"] = [control.as_data() for control in controls.values()]
        print(json.dumps(summary | {"findings": found, "tiers": tiers}, indent=2))
        return
    print(f"{args.model}: {sample_rate} Hz")
    for control in controls.values():
        print(f"control {control.name}: {control.describe()}")
        for line in findings(control, every):
            print(f"  {line}")
    for link in links:
        spec, net = link.tier.spec, link.tier.spec.network
        print(f"tier {spec.level} at {spec.rate_hz:.5g} Hz, from {link.origin}")
        print(f"  reads    {spec.describe_inputs()}")
        print(f"  makes    {spec.describe_outputs()}")
        size = f"{net.layers} x {net.units}, {link.tier.parameters:,} parameters"
        print(f"  network  {net.core} {size}, {net.head} head")
        if trained := describe_training(link.tier.training):
            print(f"  trained  {trained}")
