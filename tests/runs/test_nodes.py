"""Several machines, played by processes on this one's loopback interface."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file

from asr.errors import AsrError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs process groups and sh")

TRAIN = str(Path(__file__).parents[2] / "train.py")
RECIPE = ["model=gmm_hmm", "model.em.components=2", "trainer=cpu"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def start():
    started = []

    def process(*command, **environment):
        settings = (
            os.environ | {"OMP_NUM_THREADS": "1"} | {k: str(v) for k, v in environment.items()}
        )
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        started.append(
            subprocess.Popen(
                [sys.executable, *command], env=settings, start_new_session=True, **options
            )
        )
        return started[-1]

    yield process
    for each in started:
        if each.poll() is None:
            os.killpg(each.pid, signal.SIGKILL)


def test_a_killed_node_ends_the_run_and_torchrun_resumes_it(start, train_tiny, tiny_data, tmp_path):
    longer = "model.em.iterations=25"
    one, metrics = train_tiny(*RECIPE, longer)
    settings = TRAIN, *tiny_data, *RECIPE, longer, "trainer.num_nodes=2", f"run_dir={tmp_path}"
    meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": free_port()}
    first, second = (start(*settings, NODE_RANK=node, **meeting) for node in (0, 1))
    while not any(tmp_path.glob("checkpoints/*/em.*.ckpt")):
        assert first.poll() is None, first.stderr.read()
        time.sleep(0.01)
    os.killpg(second.pid, signal.SIGKILL)
    message = first.communicate(timeout=120)[1]
    assert first.returncode == 1
    assert "lost another process" in message
    assert "Traceback" not in message

    torchrun = "-m", "torch.distributed.run", "--nnodes=2", "--master-addr=127.0.0.1"
    torchrun += (f"--master-port={free_port()}",)
    nodes = [start(*torchrun, f"--node-rank={node}", *settings) for node in (0, 1)]
    messages = [node.communicate(timeout=300)[1] for node in nodes]
    assert [node.returncode for node in nodes] == [0, 0], messages
    assert "warm_up       done before" in messages[0]
    found = (load_file(folder / "model/model.safetensors") for folder in (tmp_path, one))
    torch.testing.assert_close(*found, rtol=1e-2, atol=1e-2)
    shared = json.loads((tmp_path / "metrics.json").read_text())["test"]
    assert (shared["wer"], shared["words"]) == (metrics["test"]["wer"], 16)


def test_nodes_that_cannot_find_each_other_are_explained(train_tiny):
    with pytest.raises(AsrError, match="MASTER_ADDR"):
        train_tiny("trainer.num_nodes=2")


SLURM = {
    # Runs the array's jobs in the background, with the variables that Slurm documents.
    "sbatch": """cp "$1" "$KEPT"
for task in 0 1; do
  SLURM_JOB_ID=7$task SLURM_ARRAY_JOB_ID=7 SLURM_ARRAY_TASK_ID=$task SLURM_NTASKS=1 \\
  SLURM_PROCID=0 SLURM_LOCALID=0 SLURM_NODEID=0 SLURM_JOB_NUM_NODES=1 SLURM_JOB_NAME=train \\
  SLURM_JOB_NODELIST=localhost sh "$KEPT"
done >"$KEPT.log" 2>&1 &
echo Submitted batch job 7""",
    "srun": 'while [ "$1" != --error ]; do shift; done; shift 2; exec "$@"',
    "sacct": "printf 'JobID|State|NodeList\\n7_0|RUNNING|a\\n7_1|RUNNING|a\\n'",
}


def test_a_sweep_as_a_slurm_array(start, tiny_data, tmp_path):
    for name, script in SLURM.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    launcher = "hydra/launcher=submitit_slurm hydra.launcher.partition=gpu"
    launcher += " hydra.launcher.gpus_per_node=1 hydra.launcher.mem_gb=16"
    settings = *tiny_data, *RECIPE, "seed=0,1", *launcher.split(), f"run_dir={tmp_path}/sweep"
    path = f"{tmp_path}:{os.environ['PATH']}"
    sweep = start(TRAIN, "-m", *settings, PATH=path, KEPT=tmp_path / "job.sh")
    message = sweep.communicate(timeout=300)[1]
    assert sweep.returncode == 0, message
    assert len([*tmp_path.glob("sweep/*/model/model.json")]) == 2
    for option in ("--array=0-1", "--partition=gpu", "--gpus-per-node=1", "--mem=16GB"):
        assert f"#SBATCH {option}" in (tmp_path / "job.sh").read_text()
