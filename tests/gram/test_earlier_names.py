"""Programs that were written against release 792e64d."""

from argparse import Namespace
from functools import partial
from pathlib import Path

import pytest
import soundfile

from mtcrnn.cli import gram_common
from mtcrnn.errors import UserError
from mtcrnn.gram import classifier
from mtcrnn.gram.engine import Interrupted
from mtcrnn.gram.networks.stacks import StackedNet
from mtcrnn.gram.synthesis import synthesise_texture
from mtcrnn.gram.weights import Hearing


@pytest.fixture(autouse=True)
def clips(tmp_path, monkeypatch, sounds):
    monkeypatch.chdir(tmp_path)
    for name, rate in ("high", 16000), ("low", 8000):
        Path("classes", name).mkdir(parents=True)
        soundfile.write(f"classes/{name}/a.wav", sounds.hiss(0.3), rate)


def test_a_program_reads_makes_and_writes_for_itself(capsys):
    args = Namespace(out=Path("o.wav"), plot=False, preset="default", seed=0, loop=False)
    vars(args).update(device="cpu", steps=2, filters=4)
    files = gram_common.find_clips(paths=[Path("classes")])
    clips, rate = gram_common.read_clips(files=files, out=args.out, mono=False)
    assert [clip.shape for clip in clips] == [(1, 4800), (1, 9600)] and rate == 16000
    with pytest.raises(UserError, match="overwrite"):
        gram_common.read_clips(files, files[0], True)

    make, originals = partial(synthesise_texture, clips, rate), [("high", clips[0])]
    gram_common.make_and_write(make, args, originals=originals, sample_rate=rate)
    assert soundfile.info("o.wav").frames == 9600

    def stopped(**settings):
        raise Interrupted(make(**settings, seconds=0.1))

    with pytest.raises(Interrupted):
        gram_common.make_and_write(stopped, args, originals, rate)
    assert soundfile.info("o.wav").frames == 1600

    result = make(seconds=0.2, options=gram_common.options_from(args))
    gram_common.write_result(result, Namespace(out=Path("p.wav"), plot=True), originals, rate)
    assert soundfile.info("p.wav").frames == 3200
    assert capsys.readouterr().out.split() == ["o.wav", "o.wav", "p.wav", "p.png"]


def test_the_classifiers_steps_take_their_earlier_keywords():
    hearing = Hearing(16000, 64, 32, 1.0, "linear")
    (picture,) = classifier.read_pictures([Path("classes/high/a.wav")], hearing=hearing, seconds=1)
    examples = classifier.read_examples(Path("classes"), hearing=hearing, seconds=1)
    assert examples.pictures[0].equal(picture)
    model, epochs = classifier.Classifier(StackedNet("frequency", 33, 2, 1), 2, 2), []
    schooling = classifier.Schooling(epochs=2)
    classifier.fit(model, examples, schooling=schooling, progress=lambda *step: epochs.append(step))
    assert len(epochs) == 2
