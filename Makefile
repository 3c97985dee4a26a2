PYTHON ?= python3
BIN := .venv/bin

.PHONY: train test lint test-corpora test-docs test-runtime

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

# Runs an exported model of each family in the slim install.
test-runtime: .venv/installed
	$(PYTHON) -m venv --clear build/runtime
	build/runtime/bin/python -m pip install --quiet "./runtime[serve]"
	ASR_RUNTIME=$(CURDIR)/build/runtime $(BIN)/python -m pytest -m runtime --numprocesses 2 tests/exporting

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
