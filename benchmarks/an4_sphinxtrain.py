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
import re
import shutil
import sys
import tempfile
from pathlib import Path

import soundfile
from sphinxtrain import timed, train

from asr.data.corpora import an4
from asr.errors import AsrError
from asr.support.files import corpora_dir

REPOSITORY = Path(__file__).resolve().parents[1]


def run_sphinxtrain(corpus: Path, folder: Path) -> dict[str, float]:
    copy_corpus(corpus, folder)
    times = train(folder, "an4", decode=True)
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
