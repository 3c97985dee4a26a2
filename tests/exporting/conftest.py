from pathlib import Path

import pytest

from asr.cli import main

STORED = Path(__file__).parents[1] / "stored_models"


@pytest.fixture(scope="session")
def stored():
    return lambda name: next(STORED.glob(f"*/{name}"))


@pytest.fixture(scope="session")
def export(tmp_path_factory):
    def folder(model, *options):
        output = tmp_path_factory.mktemp("exported") / "model"
        assert main(["export", str(model), "--output", str(output), *map(str, options)]) == 0
        return output

    return folder
