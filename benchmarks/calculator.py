"""Word errors and right values of the voice calculator, from a run's test hypotheses.

python train.py experiment=calculator run_dir=OUT
python benchmarks/calculator.py OUT
"""

import sys
from pathlib import Path

from asr.scoring.error_rates import Result, score
from asr.scoring.tables import read_table
from asr.tasks.calculator import meaning


def outcome(text: str) -> tuple | None:
    found = meaning(text.split())
    return found and (found["value"], found["error"])


def main(run_dir: str) -> None:
    rows = read_table(Path(run_dir, "hypotheses.csv"), ["path", "reference", "hypothesis"])
    errors = score([Result(*row) for row in rows])
    pairs = [(outcome(said), outcome(heard)) for _, said, heard in rows]
    valued = [said == heard for said, heard in pairs if said and said[0] is not None]
    print(f"WER {errors.wer:.2f}% of {errors.words} words in {len(rows)} sentences.")
    print(f"Right values: {sum(valued)} of the {len(valued)} sentences that have one.")
    print(f"Rejected: {sum(heard is None for _, heard in pairs)}.")


if __name__ == "__main__":
    main(sys.argv[1])
