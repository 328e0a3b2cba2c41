import os
import subprocess
import sys

import pytest
import torch

from mtcrnn.gram.options import Options
from mtcrnn.gram.synthesis import synthesise_texture
from mtcrnn.gram.threads import POLICY


@pytest.mark.parametrize(
    ("before", "policy"),
    [
        ("", "PASSIVE"),
        ("sys.modules['torch'] = sys", "None"),
        (f"os.environ['{POLICY}'] = 'ACTIVE'", "ACTIVE"),
    ],
)
def test_the_command_asks_for_sleeping_threads_if_that_can_still_work(before, policy):
    code = f"import os, sys\n{before}\nimport mtcrnn.cli.texture\nprint(os.environ.get('{POLICY}'))"
    clean = {name: value for name, value in os.environ.items() if name != POLICY}
    assert (
        subprocess.check_output([sys.executable, "-c", code], env=clean, text=True).strip()
        == policy
    )


@pytest.mark.parametrize(("policy", "wanted"), [(None, 1), ("PASSIVE", 2)])
def test_threads_that_would_spin_are_not_used(sounds, monkeypatch, policy, wanted):
    counts, seen = [2], []
    monkeypatch.setattr(torch, "set_num_threads", counts.append)
    monkeypatch.setattr(torch, "get_num_threads", lambda: counts[-1])
    monkeypatch.delenv(POLICY, raising=False)
    if policy:
        monkeypatch.setenv(POLICY, policy)
    options = Options(steps=1, filters=2)
    synthesise_texture(
        [sounds.hiss()], 16000, options=options, progress=lambda *_: seen.append(counts[-1])
    )
    assert seen == [wanted] and counts[-1] == 2
