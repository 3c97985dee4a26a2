"""The same as `asr evaluate`. See conf/evaluate.yaml, or run with --help."""

import sys

from asr.cli import main

if __name__ == "__main__":
    sys.exit(main(command="evaluate"))
