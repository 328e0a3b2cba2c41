from mtcrnn.export.c import engine_sources
from mtcrnn.live import wasm


def test_the_built_module_is_not_stale():
    is_fresh = wasm.MODULE.read_bytes().endswith(wasm.stamp(engine_sources()))
    assert is_fresh, "The engine has changed. Run: python -m mtcrnn.live.wasm"


def test_any_source_or_flag_changes_the_stamp_and_line_endings_do_not(monkeypatch):
    sources = engine_sources()
    stamp = wasm.stamp(sources)
    for name, text in sources.items():
        assert wasm.stamp(sources | {name: text + b"int more;\n"}) != stamp
    assert wasm.stamp({n: b"\r\n".join(text.splitlines()) for n, text in sources.items()}) == stamp
    monkeypatch.setattr(wasm, "FLAGS", [*wasm.FLAGS, "-O0"])
    assert wasm.stamp(sources) != stamp
