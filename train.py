"""The same as `asr train`. See conf/train.yaml, or run with --help."""

import sys

from asr.cli import main

if __name__ == "__main__":
    sys.exit(main(command="train"))
