"""`asr htk`: models, features and labels, to and from HTK."""

import importlib
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from asr.commands import add_device, add_trust

_CORPUS = "a manifest, or a folder in any layout that data=manifest reads"
_CONFIG = "HCopy's settings; may be repeated"


def add_options(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(required=True, metavar="ACTION")

    def action(name: str, function: str, summary: str) -> ArgumentParser:
        chosen = actions.add_parser(name, help=summary, description=summary)
        chosen.set_defaults(function=function)
        if name not in ("show", "manifest"):
            add_trust(chosen)
        if name in ("features", "labels"):
            add_device(chosen)
        return chosen

    _import_options(action("import", "models.import_", "make a model folder of MMFs").add_argument)

    add = action("export", "models.export", "write hmmdefs, tiedlist, dict and config").add_argument
    add("model_dir", metavar="MODEL_DIR")
    add("--output", metavar="DIR", type=Path, required=True)

    features = action("features", "features.features", "write feature files, as HCopy does")
    add, one_of = features.add_argument, features.add_mutually_exclusive_group(required=True)
    add("files", metavar="FILE", nargs="*", help="recordings")
    one_of.add_argument("--config", metavar="FILE", action="append", default=[], help=_CONFIG)
    one_of.add_argument("--model", metavar="MODEL_DIR", type=Path, help="use its features")
    add("--script", metavar="FILE", action="append", default=[], help="lines of source [target]")
    add("--output", metavar="DIR", type=Path, help="write NAME.mfc there")

    action("show", "corpus.show", "print a feature file").add_argument("file", metavar="FILE")

    add = action("labels", "corpus.labels", "write a corpus as a script and an MLF").add_argument
    add("corpus", metavar="CORPUS", help=_CORPUS)
    add("--model", metavar="MODEL_DIR", type=Path, help="also write phone times, in aligned.mlf")
    add("--output", metavar="DIR", type=Path, required=True)

    add = action("manifest", "corpus.manifest", "write a corpus as a manifest").add_argument
    add("corpus", metavar="CORPUS", help=_CORPUS)
    add("--output", metavar="FILE", type=Path, required=True)


def run(options: Namespace) -> int:
    module, function = options.function.split(".")  # imported only now, so that help is quick
    return getattr(importlib.import_module(f"{__name__}.{module}"), function)(options)


def _import_options(add: Callable[..., Any]) -> None:
    add("mmf", metavar="MMF", nargs="+", type=Path, help="such as macros and hmmdefs")
    add("--dictionary", metavar="FILE", type=Path, required=True)
    add("--output", metavar="MODEL_DIR", type=Path, required=True)
    add("--list", metavar="FILE", type=Path, help="the tied list; by default, every model")
    add("--config", metavar="FILE", type=Path, action="append", help=_CONFIG)
    add("--sample-rate", metavar="HZ", type=int, help="if the config has no SOURCERATE")
    add("--like", metavar="MODEL_DIR", type=Path, help="take its features and its decoder")
    add("--grammar", metavar="FILE", type=Path, help="SLF, HParse or JSGF; by default a word loop")
    add("--language", metavar="CODE", help="its rules pronounce words that the dictionary lacks")
    add("--silence", metavar="NAME", default="sil", help="the model of silence; default: sil")
    add("--silence-probability", metavar="P", type=float, help="around each word; default: 0.5")
    add("--lm-scale", metavar="S", type=float, help="HVite's -s; default: 10, or 3 with a grammar")
    add("--word-penalty", metavar="NATS", type=float, help="HVite's -p with the opposite sign")
