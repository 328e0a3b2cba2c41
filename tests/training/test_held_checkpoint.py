"""Windows refuses to replace a file that a virus scanner has open."""

from pathlib import Path


def test_a_held_checkpoint_does_not_end_training(train, monkeypatch, capsys):
    def replace(self, target):
        if Path(target).suffix == ".ckpt":
            raise PermissionError(13, "Access is denied")
        return real(self, target)

    real = Path.replace
    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr("mtcrnn.files.RETRY_SECONDS", ())
    assert train("tier=2") == 0
    assert "one checkpoint is skipped" in capsys.readouterr().err
    assert Path("runs/pop/tier2.safetensors").exists() and not [*Path("runs").rglob("*.ckpt")]
