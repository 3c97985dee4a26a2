"""Dev perplexity on falabrasil by smoothing, order, text size and vocabulary size, and the cost.

    python benchmarks/language_models.py

Needs falabrasil and portuguese/news.txt.gz under ASR_CORPORA. The test set is read only to keep its
sentences out of the models. With the kenlm module installed, it also compares scores with KenLM's.
"""

import importlib.util
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from asr.data.readers.manifest import read_manifest
from asr.support.files import corpora_dir
from asr.text.lm.arpa import read_arpa
from asr.text.lm.building import build_lm
from asr.text.lm.ngrams import END, START, NGrams
from asr.text.lm.perplexity import measure
from asr.text.lm.smoothing import SMOOTHINGS
from asr.text.reading import read_text

SPEECH, NEWS = corpora_dir() / "falabrasil", corpora_dir() / "portuguese/news.txt.gz"
TRAIN, DEV, TEST = (
    [utterance.words for utterance in read_manifest(SPEECH / f"{split}.csv")]
    for split in ("train", "dev", "test")
)
WORDS = read_text(SPEECH / "vocabulary.txt").split()


def built(**changes: object) -> NGrams:
    options: dict = {"vocabulary": WORDS, "sentences": TRAIN, "excluded": DEV + TEST}
    return build_lm([NEWS], language="pt-br", **options | changes)


def perplexity(model: NGrams) -> str:
    return f"{measure(model, DEV).perplexity:.0f}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def cost(title: str, *arguments: object) -> None:
    command = [sys.executable, "-c", "import sys, asr.cli; sys.exit(asr.cli.main())", "lm"]
    with subprocess.Popen([*command, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{title} failed.")
    row(title, f"{usage.ru_utime + usage.ru_stime:.1f} s", f"{usage.ru_maxrss / 1e6:.2f} GB")


def against_kenlm(path: Path) -> None:
    theirs, ours = importlib.import_module("kenlm").Model(str(path)), read_arpa(path)
    gap = max(
        abs(score - ours.log_probability(word, [START, *words[:at]]) / math.log(10))
        for words in DEV
        for at, (word, (score, _, _)) in enumerate(
            zip([*words, END], theirs.full_scores(" ".join(words)), strict=True)
        )
    )
    print(f"Largest difference from KenLM's log10 scores: {gap:.1e}")


def main(folder: Path) -> None:
    os.environ["ASR_CACHE"], path = str(folder), folder / "news.arpa.gz"
    build = ["build", NEWS, SPEECH / "train.csv", "--language=pt-br", "--output", path]
    build += ["--vocabulary", SPEECH / "vocabulary.txt", "--vocabulary-size=60000"]
    build += ["--exclude", SPEECH / "dev.csv", SPEECH / "test.csv"]
    row("60,000-word trigram", "CPU time", "Peak memory")
    cost("Build and write, with an empty cache", *build)
    cost("The same again", *build)
    cost("Read and measure", "measure", path, SPEECH / "dev.csv")

    row("Smoothing", *(f"Order {order}" for order in (2, 3, 4)))
    for smoothing in SMOOTHINGS:
        row(smoothing, *(perplexity(built(order=n, smoothing=smoothing)) for n in (2, 3, 4)))

    row("News sentences", "Unigram", "Bigram", "Trigram")
    for size in (1000, 10_000, 50_000):
        row(size, *(perplexity(built(order=n, max_sentences=size)) for n in (1, 2, 3)))

    row("Words", "Cut-offs", "Dev words listed", "N-grams", "Out of vocabulary", "Perplexity")
    for size, cutoffs, listed in [
        *((size, (), True) for size in (20_000, 60_000)),
        (60_000, (0, 0, 1), True),
        (60_000, (0, 1, 1), True),
        *((size, (), False) for size in (20_000, 60_000)),
    ]:
        model = built(vocabulary_size=size, cutoffs=cutoffs, vocabulary=WORDS if listed else ())
        ngrams, fit = sum(len(level.word_ids) for level in model.levels), measure(model, DEV)
        row(size, cutoffs, listed, f"{ngrams:,}", f"{fit.oov_rate:.1f}%", f"{fit.perplexity:.0f}")
    if importlib.util.find_spec("kenlm"):
        against_kenlm(path)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
