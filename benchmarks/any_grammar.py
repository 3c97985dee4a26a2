"""Errors, rejection and CPU time under grammars that a model was not trained for. One thread.

python benchmarks/any_grammar.py CORPORA MODEL... --sets orders commands [--second-pass NAME]

A MODEL is a run, hf:NAME, or faster-whisper:SIZE, of which only the CPU time is given. A rejection
counts as wrong. `drinks` are the orders, each under a grammar that lacks its drink. They,
`outside`, `household` and `timit` should be rejected, and half of each of those three is dev data.
Times run from the file to the words, without loading.
"""

import argparse
import csv
import json
import re
import time
from pathlib import Path

import torch

import asr
from asr.errors import complaints
from asr.scoring.error_rates import Result, score

DEV_ORDERS = 100
LANGUAGES = {"lithuanian": "lt", "letters": "pt"}  # the others are English


def rows(path: Path) -> list[tuple[Path, str | None]]:
    found = csv.DictReader(path.read_text("utf-8").splitlines())
    return [(path.parent / row["path"], row.get("text")) for row in found]


def trials(root: Path, name: str, is_dev: bool) -> list[tuple[Path, str, object]]:
    """Each recording, with its grammar and its right answer."""
    if name in ("orders", "drinks"):
        orders = [*json.loads((root / "barista/slots.json").read_text()).items()]
        grammar = (root / "barista/order.jsgf").read_text()

        def without(drink: str) -> str:
            (rule,) = re.findall(r"<drink> = .*;", grammar)
            return grammar.replace(rule, rule.replace(drink.split()[-1], "<VOID>"))

        return [
            (root / "barista" / file, grammar, slots)
            if name == "orders"
            else (root / "barista" / file, without(slots["coffeeDrink"]), None)
            for file, slots in (orders[:DEV_ORDERS] if is_dev else orders[DEV_ORDERS:])
        ]
    if name in ("outside", "household", "timit"):
        grammar = trials(root, "commands", is_dev)[0][1]
        manifest = root / ("timit/test.csv" if name == "timit" else "commands/outside.csv")
        paths = (
            sorted(root.glob("household/*.opus"))
            if name == "household"
            else [*dict(rows(manifest))]
        )
        return [(path, grammar, None) for path in paths[not is_dev :: 2]]
    said = rows(root / name / ("dev.csv" if is_dev else "test.csv"))
    grammar = "\n".join(sorted({text for _, text in said}))
    if name == "letters":
        symbols = " | ".join(sorted({*grammar.split()}))
        grammar = f"#JSGF V1.0; grammar code; public <code> = <s> <s> <s> <s>; <s> = {symbols};"
    return [(path, grammar, text) for path, text in said]


def summary(found: list[asr.Transcript], answers: list) -> str:
    if answers[0] is None:
        return f"{sum(own.rejected for own in found) / len(found):.1%} rejected"

    def errors(results: list[asr.Transcript]) -> float:
        pairs = [*zip(results, answers, strict=True)]
        if isinstance(answers[0], dict):
            return 100 * sum(own.slots != right for own, right in pairs) / len(pairs)
        if len({len(right.split()) for right in answers} - {1, 2}):
            return score([Result("", right, own.text) for own, right in pairs]).wer
        return 100 * sum(own.text != right for own, right in pairs) / len(pairs)

    return (
        f"{errors(found):.1f}% wrong, {errors([own.best_guess for own in found]):.1f}% by guesses"
    )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("root", type=Path)
    parser.add_argument("models", nargs="+")
    parser.add_argument("--sets", nargs="+", default=["orders", "commands"])
    parser.add_argument("--second-pass")
    parser.add_argument("--every", type=int, default=1, help="use only every Nth clip")
    parser.add_argument("--dev", action="store_true")
    options = parser.parse_args()
    torch.set_num_threads(1)
    for name in options.models:
        is_peer = name.startswith("faster-whisper:")
        model = None if is_peer else asr.load(name, second_pass=options.second_pass)
        for kind in options.sets:
            paths, grammars, answers = zip(
                *trials(options.root, kind, options.dev)[:: options.every], strict=True
            )
            language = LANGUAGES.get(kind, "en")
            if model is None:
                from faster_whisper_peer import whisper

                listeners = dict.fromkeys(
                    grammars, whisper(name.partition(":")[2], language, [], 1)
                )
            else:
                own = model if model.language else model.speaking(language)
                listeners = {text: own.with_grammar(text).transcribe for text in {*grammars}}
            with complaints():
                listeners[grammars[0]](paths[0])
                start = time.process_time()
                found = [listeners[text](path) for path, text in zip(paths, grammars, strict=True)]
            cost = f"{(time.process_time() - start) / len(paths):.3f} CPU s a clip"
            result = cost if is_peer else f"{summary(found, answers)}, {cost}"
            print(f"{name} {kind} ({len(paths)}): {result}", flush=True)


if __name__ == "__main__":
    main()
