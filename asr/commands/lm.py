from argparse import ArgumentParser, Namespace
from pathlib import Path

from asr.errors import AsrError
from asr.text.lm.arpa import read_arpa, write_arpa
from asr.text.lm.building import build_lm, respellings
from asr.text.lm.classes import read_classes
from asr.text.lm.ngrams import MARKERS
from asr.text.lm.numbered import numbered
from asr.text.lm.perplexity import measure
from asr.text.lm.raw_text import read_sentences, spoken
from asr.text.lm.smoothing import SMOOTHINGS
from asr.text.pronunciation.g2p import check_language
from asr.text.reading import read_text

_TEXT = "a text with no sentence running over a line end, or a manifest (.csv, .tsv)"


def add_options(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")
    building = actions.add_parser("build", help="estimate a model, and write it as an ARPA file")
    building.set_defaults(action=_build)
    add = building.add_argument
    add("texts", metavar="TEXT", nargs="+", type=Path, help=_TEXT)
    add("--output", metavar="FILE", type=Path, required=True, help="may end in .gz, .bz2 or .xz")
    add("--order", metavar="N", type=int, default=3, help="default: 3")
    add("--smoothing", choices=SMOOTHINGS, default="kneser_ney", help="default: kneser_ney")
    add("--cutoffs", metavar="N", nargs="+", type=int, default=(), help="drop n-grams seen at "
        "most N times, by order from 1: '0 0 1' makes a much smaller model")  # fmt: skip
    add("--vocabulary", metavar="FILE", type=Path, help="words always in the model, one a line")
    add("--vocabulary-size", metavar="N", type=int, help="add the most frequent words, up to N")
    add("--classes", metavar="FILE", type=Path, help="lines such as '@name Siobhan': each class "
        "is counted as one word, and its members are written beside the model")  # fmt: skip
    add("--grow-in-order", action="store_true", help="add the first new words instead")
    add("--spelling-list", metavar="FILE", type=Path, help="drop sentences with any other word")
    add("--exclude", metavar="TEXT", nargs="+", type=Path, action="extend", default=[],
        help="sentences never to count, such as dev.csv and test.csv")  # fmt: skip
    add("--max-sentences", metavar="N", type=int, help="use only the first N of the texts")

    measuring = actions.add_parser("measure", help="print perplexity and out-of-vocabulary rate")
    measuring.set_defaults(action=_measure)
    measuring.add_argument("model", metavar="MODEL", type=Path, help="an ARPA file")
    measuring.add_argument("texts", metavar="TEXT", nargs="+", type=Path, help=_TEXT)
    for action in (building, measuring):
        action.add_argument(
            "--language", help="lower-case the text; Portuguese and English also spell out numbers"
        )


def run(options: Namespace) -> int:
    check_language(options.language, is_needed=False)
    options.action(options)
    return 0


def _build(options: Namespace) -> None:
    output, language = options.output, options.language
    lists = options.vocabulary, options.spelling_list, options.classes
    for path in (*options.texts, *options.exclude, *lists):
        if path and path.resolve() == output.resolve():
            raise AsrError(f"The model would replace {path}. Choose another --output.")
    model = build_lm(
        [path for path in options.texts if not _is_manifest(path)],
        order=options.order,
        smoothing=options.smoothing,
        cutoffs=options.cutoffs,
        language=language,
        vocabulary=_word_list(options.vocabulary),
        vocabulary_size=options.vocabulary_size,
        sentences=_sentences(list(filter(_is_manifest, options.texts)), language),
        excluded=_sentences(options.exclude, language),
        max_sentences=options.max_sentences,
        spelling_list=_word_list(options.spelling_list),
        grow_in_order=options.grow_in_order,
        classes=read_classes(options.classes) if options.classes else None,
    )
    write_arpa(output, model)
    sizes = [f"{len(level.word_ids):,} {n}-grams" for n, level in enumerate(model.levels, 1)]
    num_words = sum(word not in MARKERS for word in model.words)
    print(f"Wrote {output}: {', '.join([f'{num_words:,} words', *sizes[1:]])}.")


def _measure(options: Namespace) -> None:
    text = numbered(_sentences(options.texts, options.language))
    model = read_arpa(options.model)
    fit = measure(model, text.renamed(respellings(text.words, model.words, options.language)))
    print(f"Sentences          {fit.sentences:,}")
    print(f"Words              {fit.words:,}")
    print(f"Out of vocabulary  {fit.out_of_vocabulary:,} ({fit.oov_rate:.2f}%)")
    print(f"Perplexity         {fit.perplexity:.2f}")


def _is_manifest(path: Path) -> bool:
    return path.name.lower().removesuffix(".gz").endswith((".csv", ".tsv", ".jsonl"))


def _sentences(paths: list[Path], language: str | None) -> list[list[str]]:
    lines: list[str] = []
    for path in paths:
        if _is_manifest(path):
            from asr.data.readers.tables import read_table

            lines += (spoken(utterance.text, language) for utterance in read_table(path))
        else:
            lines += read_sentences(path, language)
    return [line.split() for line in lines]


def _word_list(path: Path | None) -> list[str]:
    """The first word of each line, so that a lexicon serves too; or all those of a single line."""
    if path is None:
        return []
    lines = [words for line in read_text(path).split("\n") if (words := line.split())]
    lines = [words for words in lines if not words[0].startswith(("#", ";;;"))]
    if not lines:
        raise AsrError(f"{path} lists no words.")
    return lines[0] if len(lines) == 1 else [words[0] for words in lines]
