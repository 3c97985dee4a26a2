PYTHON ?= python3
BIN := .venv/bin

.PHONY: train test lint test-corpora test-docs

train: .venv/installed
	$(BIN)/python train.py model=hybrid_mlp

test: .venv/installed
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

# Needs the real corpora under $ASR_CORPORA.
test-corpora: .venv/installed
	$(BIN)/python -m pytest -m corpora

# Runs the README's and the tutorials' commands, which download pretrained models.
test-docs: .venv/installed
	$(BIN)/python -m pytest tests/test_docs.py -m '' --numprocesses 2

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	! grep -rn TYPE_CHECKING asr/recognition --include=*.py  # it would hide an import from that check

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --editable ".[dev]"
	touch $@
