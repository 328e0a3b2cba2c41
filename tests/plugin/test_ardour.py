"""The player's VST3 in a DAW, with no screen and no sound card."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
import soundfile

import mtcrnn
from mtcrnn.evaluation.events import event_times

CLASS_ID = b"2046504473616C6379616C7000000000"
EIGHT_SECONDS = """<Locations>
<Location id="9999" name="session" start="0" end="384000" flags="IsSessionRange" locked="0"/>
</Locations>"""


@pytest.fixture
def ardour():
    """The folder of Debian's Ardour."""
    for scanner in sorted(Path("/usr/lib").glob("ardour*/ardour-vst3-scanner"), reverse=True):
        return scanner.parent
    pytest.skip("playing the plug-in in a DAW needs the package ardour")


def test_a_session_bounces_its_model_and_automation_for_another_user(
    ardour, player, state, preset, tmp_path
):
    def run(user, *command):
        home = {"HOME": str(tmp_path / user), "LD_LIBRARY_PATH": str(ardour)}
        environment = {"PATH": os.environ["PATH"], **home}
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    for user in "first", "second":
        bundle = shutil.copytree(player.vst3, tmp_path / user / ".vst3" / player.vst3.name)
        run(user, ardour / "ardour-vst3-scanner", bundle)
    presets = tmp_path / "first/.vst3/presets/mtcrnn/mtcrnn player"
    presets.mkdir(parents=True)
    (presets / "model.vstpreset").write_bytes(preset(CLASS_ID, state(mtcrnn.load("pop"))))
    script, session = Path(__file__).with_name("ardour.lua"), tmp_path / "session"
    assert "saved" in run("first", f"{ardour.name}-lua", script, session)
    saved = session / "session.ardour"  # a script cannot set the range that is bounced
    saved.write_text(saved.read_text().replace("<Locations/>", EIGHT_SECONDS))
    run("second", f"{ardour.name}-export", "-o", tmp_path / "bounce.wav", session, "session")
    sound, rate_hz = soundfile.read(tmp_path / "bounce.wav")
    times = event_times(sound[:, 0], rate_hz)
    assert [sum(times < 4), sum(times > 4)] == pytest.approx([4 * 2, 4 * 8], abs=3)
