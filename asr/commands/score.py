import json
from argparse import ArgumentParser, Namespace
from dataclasses import asdict, replace
from pathlib import Path

from asr.commands.tiers import add_tiers
from asr.data.readers.transcript_sets import Entry, read_entries
from asr.errors import AsrError, complain, complaints, field, listing
from asr.scoring.aligned import write_aligned
from asr.scoring.error_rates import Result, Score, by_speaker, score
from asr.scoring.hypotheses import is_hypotheses_file, read_hypotheses, write_hypotheses
from asr.scoring.pairing import paired
from asr.text.transcripts import scored_words

_TABLE = "hypotheses.csv"


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    summary = "what was said: a corpus, a folder of transcripts, a list, or one transcript"
    add("references", metavar="REFERENCES", type=Path, help=summary)
    summary = "what was recognised, in any such form or as asr transcribe writes it"
    add("hypotheses", metavar="HYPOTHESES", type=Path, help=summary)
    add("--language", metavar="CODE", help="write out numbers, so that 5 for five is no error")
    summary = "leave out references that have no hypothesis, which otherwise count as wrong"
    add("--subset", action="store_true", help=summary)
    add_tiers(parser)
    add("--format", choices=["text", "json"], default="text")
    summary = f"write report.html, aligned.txt and {_TABLE} there"
    add("--output", metavar="DIR", type=Path, help=summary)


def run(options: Namespace) -> int:
    if options.output:
        _check_output(options)
    notes: list[str] = []
    try:
        with complaints() as notes:
            results = _results(options)
    finally:
        for note in (notes := [*dict.fromkeys(notes)]):
            complain(note)
    total, speakers = score(results), by_speaker(results)
    if options.format == "json":
        print(json.dumps(asdict(total) | {"speakers": {k: v.wer for k, v in speakers.items()}}))
    else:
        _print(total, speakers)
    if options.output:
        _write(results, notes, options)
    return 0


def _check_output(options: Namespace) -> None:
    folder = options.output.resolve()
    inputs = {options.references.resolve(), options.hypotheses.resolve()}
    if (folder / "metrics.json").exists() or inputs & {folder / _TABLE, folder / "aligned.txt"}:
        raise AsrError(f"{options.output} holds results that would be lost. Choose a new --output.")


def _results(options: Namespace) -> list[Result]:
    sides = (options.references, "reference"), (options.hypotheses, "hypothesis")
    references, hypotheses = (_entries(*side, options) for side in sides)
    # A name may look like a word, and then only the other side shows what it is.
    for side, own, other in (sides[0], references, hypotheses), (sides[1], hypotheses, references):
        firsts = [entry.text.split()[0] for entry in own if not entry.name and entry.text.split()]
        names = {
            name for entry in other for name in (entry.alias, entry.name, Path(entry.name).stem)
        }
        if len({*firsts}) == len(firsts) and 2 * len(names.intersection(firsts)) > len(firsts):
            own[:] = read_entries(side[0], is_named=True)
    if not (references[0].name and hypotheses[0].name):
        complain("No names of recordings were found, so the lines are taken in their order.")
    found = paired(references, hypotheses)
    if found.unasked:
        complain(f"Not scored, with no reference: {listing(found.unasked)}.")
    if lacking := [*dict.fromkeys(result.path for result in found.unanswered)]:
        fate = "Not scored" if options.subset else "Counted as wrong"
        advice = "" if options.subset else " --subset leaves them out."
        complain(f"{fate}, with no hypothesis: {listing(lacking)}.{advice}")
    results = found.results + ([] if options.subset else found.unanswered)
    if empty := [result.path for result in results if not result.reference.strip()]:
        complain(f"Not scored, with an empty reference: {listing(empty)}.")

    def scored(text: str) -> str:
        return " ".join(scored_words(text, options.language))

    return [
        replace(result, reference=scored(result.reference), hypothesis=scored(result.hypothesis))
        for result in results
        if result.reference.strip()
    ]


def _entries(path: Path, column: str, options: Namespace) -> list[Entry]:
    """A run's table has both sides."""
    for table in path, path / _TABLE:
        if is_hypotheses_file(table) and (results := read_hypotheses(table)):
            return [Entry(result.path, getattr(result, column)) for result in results]
    return read_entries(path, options.tier)


def _print(total: Score, speakers: dict[str, Score]) -> None:
    def share(count: int) -> str:
        return f"{count} ({100 * count / total.words:.2f}%)"

    interval = "95% interval {:.2f} to {:.2f}".format(*total.interval)
    lines = [
        ("WER", f"{total.wer:.2f}% of {total.words} words ({interval})"),
        ("Substitutions", share(total.substitutions)),
        ("Deletions", share(total.deletions)),
        ("Insertions", share(total.insertions)),
        ("Sentences", f"{total.sentence_accuracy:.2f}% of {total.utterances} have no error"),
    ]
    for name, own in speakers.items() if len(speakers) > 1 else ():
        lines.append((f"  {field(name)}", f"{own.wer:.2f}% of {own.words} words"))
    print("\n".join(f"{label:<14} {text}" for label, text in lines))


def _write(results: list[Result], notes: list[str], options: Namespace) -> None:
    write_hypotheses(options.output / _TABLE, results)
    write_aligned(options.output / "aligned.txt", results)
    from asr.scoring.report import write_report  # which a slim install cannot import

    write_report(
        options.output / "report.html",
        title=f"{options.hypotheses.name} against {options.references.name}",
        results=results,
        split="",
        synthetic=False,
        facts={"References": str(options.references), "Hypotheses": str(options.hypotheses)},
        curves={},
        notes=notes,
        config="",
    )
