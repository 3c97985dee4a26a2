"""AN4 from audio to score: SphinxTrain's default recipe against experiment=an4_gmm.

    apt-get install sphinxtrain pocketsphinx sphinxbase-utils
    python benchmarks/an4_sphinxtrain.py [--only sphinxtrain]

Both use an4.lm. SphinxTrain keeps its default serial queue: the parallel one sleeps between jobs,
which costs more than it saves on so small a corpus, and detaches them, hiding their CPU time.

The last line is JSON, with times in seconds and WERs in percent.
Its ratio is asr's wall time over SphinxTrain's, so below 1 asr is faster.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import soundfile

from asr.data.corpora import an4
from asr.errors import AsrError
from asr.files import corpora_dir

REPOSITORY = Path(__file__).resolve().parents[1]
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
    "decode/slave.pl",
)


def run_sphinxtrain(corpus: Path, folder: Path) -> dict[str, float]:
    home = next(Path("/usr/lib").glob("*/sphinxtrain/scripts"), BINARIES / "scripts").parent
    if not (home / "scripts").is_dir() or not shutil.which("pocketsphinx_batch"):
        raise AsrError("Install Debian's sphinxtrain, pocketsphinx and sphinxbase-utils first.")
    copy_corpus(corpus, folder)
    configure(home, folder)
    commands = [["perl", str(home / "scripts" / step)] for step in STEPS]
    times = timed(commands, folder, {"PERL_USE_UNSAFE_INC": "1"})
    alignment = (folder / "result/an4.align").read_text()
    if not (total := re.search(r"^TOTAL Percent.*Error = ([\d.]+)%", alignment, re.MULTILINE)):
        raise AsrError(f"SphinxTrain gave no score:\n{alignment[-2000:]}")
    return times | {"wer": float(total[1])}


def run_asr(corpus: Path, folder: Path) -> dict[str, float]:
    command = [sys.executable, str(REPOSITORY / "train.py"), "experiment=an4_gmm"]
    command += [f"data.root='{corpus}'", f"run_dir='{folder / 'run'}'"]
    times = timed([command], folder, {"ASR_CACHE": str(folder / "cache")})
    metrics = json.loads((folder / "run/metrics.json").read_text(encoding="utf-8"))
    return times | {"wer": round(metrics["test"]["wer"], 2)}


def copy_corpus(corpus: Path, folder: Path) -> None:
    """SphinxTrain reads WAV but not FLAC, and writes beside its input."""
    (folder / "etc").mkdir()
    for path in corpus.glob("etc/an4*"):
        shutil.copyfile(path, folder / "etc" / path.name)
    for path in corpus.glob("wav/*/*/*"):
        target = folder / path.relative_to(corpus).with_suffix(".wav")
        target.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(target, *soundfile.read(path, dtype="int16"))


def configure(home: Path, folder: Path) -> None:
    config = (home / "etc/sphinx_train.cfg").read_text()
    for old, new in {
        "___DB_NAME___": "an4",
        "___BASE_DIR___": folder,
        "___SPHINXTRAIN_DIR___": home,
        "___SPHINXTRAIN_BIN_DIR___": BINARIES,
        ".lm.DMP": ".lm",
    }.items():
        config = config.replace(old, str(new))
    (folder / "etc/sphinx_train.cfg").write_text(config)
    shutil.copyfile(home / "etc/feat.params", folder / "etc/feat.params")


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


def main() -> None:
    sides = {"sphinxtrain": run_sphinxtrain, "asr": run_asr}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--only", choices=sides, help="run just this side")
    only = parser.parse_args().only
    corpus = (corpora_dir() / "an4").resolve()
    an4(corpus)  # a download is not timed
    results = {}
    for name in [only] if only else sides:
        with tempfile.TemporaryDirectory(prefix=f"an4-{name}-") as folder:
            results[name] = sides[name](corpus, Path(folder))
        print(name, results[name], flush=True)
    walls = {name: result["wall_seconds"] for name, result in results.items()}
    ratio = None if only else round(walls["asr"] / walls["sphinxtrain"], 3)
    print(json.dumps(results | {"ratio": ratio}))


if __name__ == "__main__":
    try:
        main()
    except AsrError as error:
        sys.exit(str(error))
