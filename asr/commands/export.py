from argparse import ArgumentParser, Namespace
from pathlib import Path

from asr.commands import add_language, add_model, add_output, check_output, listening
from asr.errors import AsrError, field

_SHOWN = 20  # recordings whose words differ


def add_options(parser: ArgumentParser) -> None:
    add_model(parser)
    add_output(parser)
    add = parser.add_argument
    summary = "of the weights: int8 (default) is smaller and quicker, float32 gives the same words"
    add("--precision", choices=("int8", "float32"), default="int8", help=summary)
    summary = "recordings to check it on (default: the run's dev set, or else synthetic speech)"
    add("--data", metavar="PATH", type=Path, help=summary)
    add("--check", metavar="N", type=int, default=100, help="at most so many (default: 100)")
    add_language(parser)


def run(options: Namespace) -> int:
    from asr.exporting.card import card  # late, so that --help needs no PyTorch
    from asr.exporting.checking import compared
    from asr.exporting.models import check_exportable, exported
    from asr.exporting.trials import trials_for
    from asr.recognition.model_folder import save_model

    if options.check < 1:
        raise AsrError(f"--check must be at least 1, not {options.check}.")
    check_output(options.output, options.overwrite, options.model_dir)
    check_exportable(original := listening(options))
    run = None if options.grammar else options.model_dir  # whose sentences would be rejected
    trials = trials_for(original, run, options.data, options.check)
    model = exported(original, trials.typical(original.sample_rate), options.precision == "int8")
    check = compared(original, model, trials)
    readme = card(original, options.model_dir, options.precision, check)
    save_model(model, options.output, readme)

    size = sum(path.stat().st_size for path in options.output.iterdir())
    facts = {"Exported": f"{options.output}, {size / 1e6:.1f} MB, in {options.precision}"}
    for name, fact in (facts | check.facts()).items():
        print(f"{name:<12}{field(fact)}")
    for name, before, after in check.different[:_SHOWN]:
        print(f"{field(name)}: {before!r} became {after!r}")
    if (more := len(check.different) - _SHOWN) > 0:
        print(f"{more} more differ.")
    return 0
