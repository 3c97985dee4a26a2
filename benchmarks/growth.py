"""Time and peak memory of training on a corpus, and on ten times its audio. It needs Linux.

python benchmarks/growth.py MANIFEST SETTING...

The larger corpus repeats each recording under other speakers' names, and with its transcript turned
round by some words, so that nothing is shared between the copies. Its model is of no use.
"""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from asr.data.readers.manifest import read_manifest, write_manifest


def main(manifest: str, *settings: str) -> None:
    for copies in (1, 10):
        repeated = [
            replace(
                u,
                text=" ".join(u.words[copy:] + u.words[:copy]),
                speaker=f"{u.speaker}-{copy}",
                start=copy / 1000,
                listed_as="",
            )
            for copy in range(copies)
            for u in read_manifest(Path(manifest))
        ]
        with tempfile.TemporaryDirectory() as folder:
            write_manifest(Path(folder, "train.csv"), repeated)
            data = "data=manifest", f"data.root={folder}", "data.dev_fraction=0"
            stages = [sys.executable, str(Path(__file__).with_name("stages.py"))]
            print(f"{copies} times the audio", flush=True)
            subprocess.run([*stages, *settings, *data, f"run_dir={folder}/run"], check=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
