import threading
from contextlib import chdir
from dataclasses import replace

import pytest

from mtcrnn.controls.spec import Control
from mtcrnn.model.tier import save_tier


@pytest.fixture(scope="session")
def workplace(tmp_path_factory, random_tier):
    """A folder whose runs/ has two models that join, one damaged, and one with markup for names."""
    root = tmp_path_factory.mktemp("live")
    markup = Control("<img src=x>", classes=("<b>one</b>",))
    for name, units in ("first", 20), ("second", 12), ("marked &lt; up", 20), ("../unlisted", 20):
        tiers = [random_tier(1, "predictive")]
        tiers += [random_tier(level, "mixture", units=units) for level in (2, 3)]
        if name.startswith("marked"):
            tiers[2] = replace(tiers[2], spec=replace(tiers[2].spec, controls=(markup,)))
        for tier in tiers:
            save_tier(tier, root / "runs" / name / f"tier{tier.spec.level}.safetensors")
    (root / "runs" / "damaged").mkdir()
    (root / "runs" / "damaged" / "tier1.safetensors").write_text("not a tier")
    return root


@pytest.fixture
def in_workplace(workplace):
    with chdir(workplace):
        yield


@pytest.fixture
def player(in_workplace):
    """A real server on loopback, with its `address` and its `sessions`."""
    pytest.importorskip("uvicorn")
    from mtcrnn.live.catalogue import Catalogue
    from mtcrnn.live.server import build_server, listen, page_address
    from mtcrnn.live.session import Sessions

    sessions = Sessions(Catalogue("first"), seed=7)
    server = build_server(sessions, "127.0.0.1")
    with listen("127.0.0.1", 0) as listener:
        server.address, server.sessions = page_address(listener), sessions
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        yield server
        server.should_exit = True
        thread.join()
