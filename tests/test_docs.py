"""The manual builds, and the commands of the README and the tutorials run as they are typed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
RUN = [ROOT / "README.md", *sorted(ROOT.glob("docs/tutorials/*.md"))]
# The user's own, so that tutorials share their synthetic speech, which takes minutes to make.
CACHE = os.environ.get("ASR_CACHE", "")
STEP = re.compile(r"(?:Save this as `(\S+)`:\n\n)?```(\w*)\n(.*?)```", re.DOTALL)


def test_the_manual_builds_strictly(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    assert (tmp_path / "tutorials/grammar/index.html").exists()


def test_the_readmes_links():
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", RUN[0].read_text("utf-8")):
        assert (ROOT / name).exists(), name
        if anchor:
            titles = re.findall("^#+ (.+)", (ROOT / name).read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.docs
@pytest.mark.parametrize("page", RUN, ids=lambda path: path.stem)
def test_commands_run_and_print_the_words_shown(page, tmp_path):
    shutil.copy(ROOT / "train.py", tmp_path)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables, count = os.environ | {"PATH": path, "OMP_NUM_THREADS": "1", "ASR_CACHE": CACHE}, 0
    for name, kind, text in STEP.findall(page.read_text("utf-8")):
        if name:
            (tmp_path / name).write_text(text, "utf-8")
        for step in re.split(r"(?m)^\$ ", text)[1:] if kind == "console" else ():
            command, _, shown = step.partition("\n")
            options = {"cwd": tmp_path, "env": variables, "capture_output": True, "text": True}
            done, count = subprocess.run(["bash", "-ec", command], **options), count + 1
            print(f"$ {command}\n{done.stderr}{done.stdout}")
            assert done.returncode == 0
            if command.startswith(("asr transcribe", "python ask.py")):  # the rest print times
                assert done.stdout.split() == shown.split()
    assert count >= 3
