"""The README's commands run, on a smaller corpus, and the manual's links lead somewhere."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from asr.cli import main
from asr.data.readers.manifest import write_manifest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_readmes_commands(tiny_corpus, tiny_data, quick_hybrid, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["asr"])
    shutil.copy(tiny_corpus.train[0].path, "word.wav")
    Path("my_corpus").mkdir()
    write_manifest("my_corpus/train.csv", tiny_corpus.train)
    write_manifest("my_corpus/test.csv", tiny_corpus.test)
    text = (ROOT / "README.md").read_text("utf-8").replace("\npython train.py", "\nasr train")
    commands = [shlex.split(line, comments=True) for line in re.findall("^asr (.+)", text, re.M)]

    assert len(commands) >= 5
    for command in commands:
        if command[0] == "train":
            command += [] if "data=manifest" in command else tiny_data
            command += quick_hybrid[1:] if "model=hybrid_mlp" in command else []
        assert main(command) == 0, command
    assert f"word.wav\t{tiny_corpus.train[0].text}\n" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            titles = re.findall("^#+ (.+)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
