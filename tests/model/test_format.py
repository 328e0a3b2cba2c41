import json
import os
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors import safe_open
from safetensors.numpy import load_file, save_file

import mtcrnn
from mtcrnn.errors import UserError
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import load_tier, save_tier, stored_spec

VERSION_1 = Path(__file__).parent.parent / "fixtures" / "format-1"
SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=3,
)


def rewrite(source, target, change):
    with safe_open(source, "numpy") as file:
        header = json.loads(file.metadata()["mtcrnn"])
    arrays = load_file(source)
    change(header, arrays)
    save_file(arrays, target, {"mtcrnn": json.dumps(header)})
    return target


def test_a_version_1_model_still_makes_its_sound():
    audio = mtcrnn.load(VERSION_1 / "model").generate(0.02, {"rev": 0.3}, seed=1)
    expected = np.load(VERSION_1 / "sound.npy")
    assert np.abs(audio - expected).max() < 0.02 * np.abs(expected).max()


def test_a_version_2_field_model_still_makes_its_sound():
    folder = VERSION_1.with_name("format-2") / "field"
    audio = mtcrnn.load(folder).generate(0.25, {"loudness": 0.7}, seed=1)
    expected = np.load(folder.with_suffix(".npy")).astype("f")
    assert (audio - expected).std() < 0.05 * expected.std()


def test_a_version_3_field_model_still_makes_its_sound():
    """MTCRNN_STORE=3 writes it anew, which is never to be done once the format is released."""
    folder = VERSION_1.with_name("format-3") / "field"
    take = {"controls": {"wind": 1.4, "pitch": 2}, "seed": 1, "triggers": [0.1]}
    if os.environ.get("MTCRNN_STORE") == "3":
        made = runpy.run_path(str(Path(__file__).parents[1] / "engine" / "conftest.py"))
        folder.mkdir(parents=True, exist_ok=True)
        for tier in made["event_tiers"](made["RATE"], made["PITCH"]):
            save_tier(tier, tier_path(folder, tier.spec.level))
        np.save(folder.with_suffix(".npy"), mtcrnn.load(folder).generate(0.25, **take))
    model, expected = mtcrnn.load(folder), np.load(folder.with_suffix(".npy"))
    assert [stored_spec(tier.spec)[1] for tier in model.tiers] == [3, 3, 2]
    assert [effect.moves for effect in model.effects] == ["rate", "pitch"]
    assert (model.generate(0.25, **take) - expected).std() < 0.05 * expected.std()


@pytest.mark.parametrize(
    "change",
    [
        lambda spec: spec["network"]["options"]["effects"][0].update(values=[3, 2, 1, 0]),
        lambda spec: spec["network"]["options"]["effects"][0].update(control="kind"),
        lambda spec: spec["network"]["options"]["effects"][0].update(moves="colour"),
        lambda spec: spec["network"]["options"]["effects"].pop(),
        lambda spec: spec["controls"][-1].update(default=9),
    ],
)
def test_effects_and_controls_that_cannot_be_are_refused(tmp_path, change):
    source = tier_path(VERSION_1.with_name("format-3") / "field", 2)
    with pytest.raises(UserError, match=r"tier2\.safetensors"):
        load_tier(rewrite(source, tier_path(tmp_path, 2), lambda h, a: change(h["spec"])))


def test_a_tier_survives_saving(random_tier, tmp_path):
    tier = random_tier(2, "mixture", coupled=True)
    save_tier(tier, tmp_path / "t")
    loaded = load_tier(tmp_path / "t")
    assert loaded.spec == tier.spec
    np.testing.assert_equal(loaded.weights, tier.weights)
    np.testing.assert_equal(vars(loaded.normalisation), vars(tier.normalisation))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda h, a: h.update(format_version=99), "Upgrade mtcrnn"),
        (lambda h, a: h["spec"]["network"].update(units=10**9), "units is 1000000000"),
        (lambda h, a: h["spec"]["network"].update(units=4000), "should be float32 of shape"),
        (lambda h, a: a["network.exit.bias"].fill(np.nan), "not finite"),
        (lambda h, a: a.pop("network.exit.bias"), "network.exit.bias"),
    ],
)
def test_faults_in_a_file_are_named(tmp_path, change, message):
    with pytest.raises(UserError, match=message):
        load_tier(rewrite(tier_path(VERSION_1 / "model", 2), tmp_path / "t", change))


@SEEDED
@given(data=st.data(), value=JSON, level=st.sampled_from([1, 2]))
def test_any_header_loads_or_is_refused(tmp_path_factory, data, value, level):
    def change(node, arrays):
        node = node["spec"]
        while True:
            key = data.draw(
                st.sampled_from(list(node) if isinstance(node, dict) else range(len(node)))
            )
            if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.booleans())):
                node[key] = value
                return
            node = node[key]

    path = rewrite(
        tier_path(VERSION_1 / "model", level), tmp_path_factory.getbasetemp() / "t", change
    )
    try:
        assert load_tier(path).parameters > 0
    except UserError as error:
        assert str(path) in str(error)


@SEEDED
@given(place=st.integers(0, 4000), junk=st.binary(max_size=4), cut=st.booleans())
def test_any_damage_loads_or_is_refused(tmp_path_factory, place, junk, cut):
    whole = tier_path(VERSION_1 / "model", 2).read_bytes()
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(whole[:place] + (b"" if cut else junk + whole[place + len(junk) :]))
    try:
        assert load_tier(path).parameters > 0 and not cut
    except UserError as error:
        assert str(path) in str(error)
