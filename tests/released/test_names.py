"""What a release offered keeps working. The tables list its arguments, in order: only add."""

import importlib
import inspect
import json
from pathlib import Path

import pytest
from hydra.utils import get_object

from asr.recognition.with_torch.migrations import EARLIER_CLASSES
from asr.recognition.with_torch.modules import class_named


def table(name):
    return json.loads(Path(__file__).with_name(name).read_text("utf-8")).items()


def assert_takes(function, released):
    if released:
        kinds = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
        taken = [p for p in inspect.signature(function).parameters.values() if p.kind in kinds]
        assert [p.name for p in taken[: len(released)]] == released
        assert all(p.default is not p.empty for p in taken[len(released) :])


@pytest.mark.parametrize(("name", "arguments"), table("classes.json"))
def test_every_class_of_format_1(name, arguments):
    if name in ("FrameNetwork", "MouthNetwork"):  # migrated, so stored models check these
        assert name in EARLIER_CLASSES
    elif name != "StepNetwork":  # their abstract base, which no folder could hold
        assert_takes(class_named(name), arguments)


@pytest.mark.parametrize(("path", "arguments"), table("names.json"))
def test_every_name_of_the_docs_notebooks_and_configs(path, arguments):
    module, name = path.rsplit(".", 1)
    found = getattr(importlib.import_module(module), name)
    assert get_object(path) is found
    assert_takes(found, arguments)
