"""The one exception that users are meant to read."""

import sys


class AsrError(ValueError):
    """Bad input. The message names the item and the cause, and is shown without a traceback."""


def complain(problem: AsrError | str) -> None:
    print(f"asr: {problem}", file=sys.stderr)
