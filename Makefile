PYTHON ?= python3
BIN := .venv/bin
CORES ?= 2
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -q -n $(CORES) --dist loadgroup

.PHONY: demo play gallery sounds lint quick test benchmark wasm

demo: .venv/installed
	$(BIN)/mtcrnn generate --control sine --seconds 10 --plot --out demo.wav
	$(BIN)/mtcrnn generate --model birds --seconds 20 --out demo-birds.wav

play: .venv/installed
	$(BIN)/mtcrnn play

gallery: .venv/installed
	$(BIN)/python examples/gallery/build.py gallery

sounds: .venv/installed
	$(BIN)/python examples/gallery/sounds.py docs/sounds

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

quick: lint
	$(PYTEST) -m "not slow"

test: lint
	$(PYTEST)

benchmark: .venv/installed
	$(BIN)/python benchmarks/speed.py

wasm: .venv/installed
	$(BIN)/python -m mtcrnn.live.wasm

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --constraint constraints.txt --editable ".[all,dev]"
	touch $@
