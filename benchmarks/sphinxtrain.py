"""Running Debian's SphinxTrain: apt-get install sphinxtrain pocketsphinx sphinxbase-utils"""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

from asr.errors import AsrError

BINARIES = Path("/usr/lib/sphinxtrain")
# Debian's launcher cannot find its scripts. These are the ones that the default config enables.
STEPS = (
    "000.comp_feat/slave_feat.pl",
    "00.verify/verify_all.pl",
    "20.ci_hmm/slave_convg.pl",
    "30.cd_hmm_untied/slave_convg.pl",
    "40.buildtrees/slave.treebuilder.pl",
    "45.prunetree/slave.state-tying.pl",
    "50.cd_hmm_tied/slave_convg.pl",
)


def train(folder: Path, name: str, decode: bool = False, **settings: object) -> dict[str, float]:
    """Train on a folder with `etc` and `wav`, and return the times. `settings` are its config's."""
    home = next(Path("/usr/lib").glob("*/sphinxtrain/scripts"), BINARIES / "scripts").parent
    if not (home / "scripts").is_dir() or not shutil.which("pocketsphinx_batch"):
        raise AsrError("Install Debian's sphinxtrain, pocketsphinx and sphinxbase-utils first.")
    config = (home / "etc/sphinx_train.cfg").read_text()
    for old, new in {
        "___DB_NAME___": name,
        "___BASE_DIR___": folder,
        "___SPHINXTRAIN_DIR___": home,
        "___SPHINXTRAIN_BIN_DIR___": BINARIES,
        ".lm.DMP": ".lm",
    }.items():
        config = config.replace(old, str(new))
    for key, value in settings.items():
        config = re.sub(rf"(\${key} *= *)[^;]+;", rf"\g<1>{value};", config)
    (folder / "etc/sphinx_train.cfg").write_text(config)
    shutil.copyfile(home / "etc/feat.params", folder / "etc/feat.params")
    steps = [*STEPS, *["decode/slave.pl"] * decode]
    commands = [["perl", str(home / "scripts" / step)] for step in steps]
    return timed(commands, folder, {"PERL_USE_UNSAFE_INC": "1"})


def timed(commands: list[list[str]], folder: Path, variables: dict[str, str]) -> dict[str, float]:
    start, before = time.perf_counter(), os.times()
    for command in commands:
        done = subprocess.run(
            command,
            cwd=folder,
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
        )
        if done.returncode:
            raise AsrError(f"{' '.join(command)} failed:\n{done.stdout[-2000:]}")
    wall, after = time.perf_counter() - start, os.times()
    cpu = after.children_user + after.children_system
    cpu -= before.children_user + before.children_system
    return {"wall_seconds": round(wall, 1), "cpu_seconds": round(cpu, 1)}
