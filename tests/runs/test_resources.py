import os
import time
from concurrent.futures import ThreadPoolExecutor

import torch
from omegaconf import OmegaConf

from asr.runs import resources
from asr.runs.resources import Share, concurrent_jobs, free_slot


def test_a_slot_has_one_job_at_a_time(tmp_path):
    def job(_):
        with free_slot(tmp_path, 2) as slot:
            (tmp_path / f"busy{slot}").touch(exist_ok=False)
            time.sleep(0.1)
            (tmp_path / f"busy{slot}").unlink()
        return slot

    with ThreadPoolExecutor(5) as pool:
        assert set(pool.map(job, range(5))) == {0, 1}


def test_a_job_gets_a_free_visible_gpu_and_its_share_of_threads(tmp_path, monkeypatch):
    threads = []
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,6")
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch, "set_num_threads", threads.append)
    monkeypatch.setattr(resources, "usable_cpus", lambda: 12)

    with Share(tmp_path, jobs=4).taken(wants_gpu=False), Share(tmp_path, None).taken(True):
        assert os.environ["CUDA_VISIBLE_DEVICES"] == "4,6"
    with free_slot(tmp_path, 2), Share(tmp_path, jobs=4).taken(wants_gpu=True):
        assert os.environ["CUDA_VISIBLE_DEVICES"] == "6"
    assert threads == [3, 12, 6]


def test_threads_are_divided_only_among_jobs_that_run_together(monkeypatch):
    monkeypatch.setattr(resources, "usable_cpus", lambda: 12)
    joblib = OmegaConf.create({"launcher": {"_target_": "Joblib", "n_jobs": 4}, "sweeper": {}})
    assert [concurrent_jobs(joblib, total) for total in (2, 9)] == [2, 4]
