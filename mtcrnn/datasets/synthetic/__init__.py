"""Seeded synthesisers whose sound is the ground truth for the shipped models."""

from mtcrnn.controls.spec import Control
from mtcrnn.datasets.synthetic.clicks import geiger, pop
from mtcrnn.datasets.synthetic.engine import engine
from mtcrnn.datasets.synthetic.fire import fire
from mtcrnn.datasets.synthetic.synthesiser import Synthesiser

SYNTHESISERS = {
    "pop": Synthesiser(Control("rate", 2.0, 8.0, "a second"), pop),
    "geiger": Synthesiser(Control("rate", 2.0, 20.0, "a second"), geiger),
    "engine": Synthesiser(Control("rev", 0.0, 1.0), engine),
    "fire": Synthesiser(Control("crackle", 0.0, 1.0), fire),
}
