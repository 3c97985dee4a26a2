PYTHON ?= python3
BIN := .venv/bin

.PHONY: train test lint test-corpora

train: .venv/installed
	$(BIN)/python train.py model=hybrid_mlp

test: .venv/installed
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

# Needs the real corpora under $ASR_CORPORA.
test-corpora: .venv/installed
	$(BIN)/python -m pytest -m corpora

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --editable ".[dev]"
	touch $@
