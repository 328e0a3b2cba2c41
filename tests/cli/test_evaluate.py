import json
import re

import numpy as np
import pytest
import soundfile

from mtcrnn.cli.main import main

REAL, OTHER = "real.wav", "a&b 'c'.wav"


@pytest.fixture(autouse=True)
def sounds(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate((REAL, OTHER)):
        options = ["--control", "rate=4", "--seconds", "4", "--sample-rate", "8000"]
        assert main(["synth", "pop", *options, "--seed", str(seed), "--out", name]) == 0
    soundfile.write("silent.wav", np.zeros(8000), 8000)
    soundfile.write("short.wav", np.linspace(-1, 1, 800), 8000)
    capsys.readouterr()


def evaluate_json(capsys, *words):
    assert main(["evaluate", "--json", *words]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_json_has_measures_floors_and_the_embedding(capsys):
    result = evaluate_json(capsys, "--real", REAL, "--generated", OTHER)
    assert result["embedding"] == "builtin"
    assert result["properties"]["event_rate"] == pytest.approx({"real": 4, "generated": 4})
    assert result["measures"]["texture_ratio"]["value"] < 0.3
    assert result["measures"]["fad"]["floor"] > 0
    assert any("too little audio for FAD" in text for text in result["warnings"])


def test_a_file_against_itself_is_a_copy(capsys):
    measures = evaluate_json(capsys, "--real", REAL, "--generated", REAL)["measures"]
    assert measures["copying"]["value"] == pytest.approx(1, abs=1e-3)
    assert measures["fad"]["value"] == pytest.approx(0, abs=1e-6)


def test_silent_output_is_measured_and_named(capsys):
    result = evaluate_json(capsys, "--real", REAL, "--generated", "silent.wav")
    assert result["properties"]["unevenness"]["generated"] is None
    assert "the generated sound is silent." in result["warnings"]


def test_the_table_and_a_self_contained_report(capsys, tmp_path):
    assert main(["evaluate", "--real", REAL, "--generated", OTHER, "--report", "r.html"]) == 0
    assert "FAD (builtin)" in capsys.readouterr().out
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "a&amp;b &#x27;c&#x27;.wav" in page
    assert OTHER not in page
    assert sorted(re.findall(r'src="([^;]*)', page)) == 2 * ["data:audio/wav"] + 2 * [
        "data:image/png"
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("evaluate --real real.wav", "--generated PATH"),
        ("evaluate --model pop --generated real.wav", "not both"),
        ("evaluate --model nothing", "nothing"),
        ("evaluate --real gone.wav --generated real.wav", "no file or folder"),
        ("evaluate --real silent.wav --generated real.wav", "is silent"),
        ("evaluate --real real.wav --generated short.wav", "1 s or more"),
        ("evaluate --real real.wav --generated real.wav --seeds 3", "goes with --model"),
        ("evaluate --real real.wav --generated real.wav --embedding yamnet", "--yamnet FILE"),
        ("evaluate --real real.wav --generated real.wav --yamnet gone", "no YAMNet file"),
        ("evaluate --real real.wav --generated real.wav --report real.wav", ".html"),
        ("evaluate --real real.wav --generated real.wav --report real.wav/r.html", "cannot write"),
        ("synth rain", "pop, geiger, engine, fire"),
        ("synth engine --control rate=4", "rev"),
        ("synth pop --out pop.txt", ".wav"),
    ],
)
def test_bad_input_gets_one_message(capsys, words, message):
    assert main(words.split()) == 1
    out, err = capsys.readouterr()
    assert not out
    assert err.startswith("error: ")
    assert message in err


def test_a_model_is_swept_and_set_beside_its_synthesiser(capsys, tiny_model, tmp_path):
    options = ["--seconds", "1", "--steps", "2", "--real", REAL, "--report", "r.html"]
    result = evaluate_json(capsys, "--model", str(tiny_model), *options)
    (sweep,) = result["sweeps"]
    assert [point["asked"] for point in sweep["points"]] == [3.5, 6.5]
    assert sweep["points"][0]["comparison"]["measures"]["spectrum_error"]["value"] > 0
    assert result["against_real"]["seconds"]["real"] == 4
    assert "Sweep of rate" in (tmp_path / "r.html").read_text(encoding="utf-8")
