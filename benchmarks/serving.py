"""How much later a short request is answered while long jobs run, and how soon those stop.

python benchmarks/serving.py MODEL CLIP [--jobs 4] [--minutes 10] [--repeats 5] [OPTION...]

It starts `asr serve` on this machine's loopback, with any further options. A long job is the clip
over and over. Times run from opening a connection to the answer, in seconds.
"""

import argparse
import contextlib
import http.client
import io
import json
import re
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import psutil
import soundfile
from websockets.sync.client import connect
from wyoming.audio import AudioChunk, AudioStop
from wyoming.event import read_event, write_event

from asr.media.audio import read_audio

HOST, RATE, PATIENCE = "127.0.0.1", 16_000, 120


# Each sends its sound, and gives a function that waits for the answer. Leaving cuts it off.
@contextlib.contextmanager
def upload(ports: dict[str, int], samples: np.ndarray) -> Iterator:
    soundfile.write(file := io.BytesIO(), samples, RATE, format="WAV")
    head = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a.wav"\r\n\r\n'
    body = head + file.getvalue() + b"\r\n--x--\r\n"
    headers = {"Content-Type": "multipart/form-data; boundary=x"}
    with contextlib.closing(http.client.HTTPConnection(HOST, ports["http"], PATIENCE)) as web:
        web.request("POST", "/v1/audio/transcriptions", body, headers)
        yield lambda: json.load(web.getresponse())["text"]


@contextlib.contextmanager
def live(ports: dict[str, int], samples: np.ndarray) -> Iterator:
    plain = socket.create_connection((HOST, ports["http"]))
    with connect(f"ws://{HOST}/v1/audio/stream", sock=plain) as stream:
        for message in (json.dumps({"sample_rate": RATE}), samples.tobytes(), "finish"):
            stream.send(message)
        yield lambda: [own["text"] for own in map(json.loads, stream) if own["type"] == "sentence"]
        with contextlib.suppress(OSError):
            plain.shutdown(socket.SHUT_RDWR)


@contextlib.contextmanager
def wyoming(ports: dict[str, int], samples: np.ndarray) -> Iterator:
    with (
        socket.create_connection((HOST, ports["tcp"]), PATIENCE) as own,
        own.makefile("rwb") as file,
    ):
        for first in range(0, len(samples), RATE):
            write_event(
                AudioChunk(RATE, 2, 1, samples[first : first + RATE].tobytes()).event(), file
            )
        write_event(AudioStop().event(), file)
        yield lambda: read_event(file).data["text"]


def is_busy(server: psutil.Process) -> bool:
    before = sum(server.cpu_times()[:2])
    time.sleep(0.25)
    return sum(server.cpu_times()[:2]) - before > 0.02


def measure(
    server: psutil.Process, ports: dict[str, int], clip: np.ndarray, options: argparse.Namespace
) -> None:
    def timed(send) -> tuple[float, str]:
        start = time.perf_counter()
        with send(ports, clip) as answer:
            words = answer()
            return time.perf_counter() - start, str(words)

    long = np.resize(np.pad(clip, (0, RATE)), round(60 * options.minutes * RATE))
    print("protocol\talone, median\twith jobs, median\twith jobs, worst\tjobs stop within")
    for send in (upload, live, wyoming):
        _, words = timed(send)
        alone = [timed(send) for _ in range(options.repeats)]
        with contextlib.ExitStack() as jobs:
            for _ in range(options.jobs):
                jobs.enter_context(send(ports, long))
            time.sleep(options.head_start)
            crowded = [timed(send) for _ in range(options.repeats)]
            if not is_busy(server):
                sys.exit("The long jobs have ended already, or were refused. Change --minutes.")
        left = time.perf_counter()
        while is_busy(server) and time.perf_counter() - left < PATIENCE:
            pass
        stopped = time.perf_counter() - left
        if {own for _, own in alone + crowded} != {words}:
            sys.exit(f"The answers differ: {alone + crowded}")
        medians = [statistics.median(own for own, _ in times) for times in (alone, crowded)]
        figures = (f"{own:.2f}" for own in (*medians, max(crowded)[0], stopped))
        print(send.__name__, *figures, sep="\t", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model")
    parser.add_argument("clip")
    parser.add_argument("--jobs", type=int, default=4)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--head-start", type=float, default=2, help="seconds that the jobs get")
    options, others = parser.parse_known_args()
    clip = (32767 * read_audio(options.clip, RATE).clip(-1, 1)).astype("<i2")
    command = [Path(sys.executable).with_name("asr"), "serve", options.model, *others]
    command += ["--host", HOST, "--port", "0", "--wyoming", "0", "--no-zeroconf"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            said = ""
            while "Listening" not in said:
                said += server.stderr.readline() or sys.exit(said)
            ports = {kind: int(port) for kind, port in re.findall(r"(\w+)://[\d.]+:(\d+)", said)}
            measure(psutil.Process(server.pid), ports, clip, options)
        finally:
            server.terminate()
            server.communicate()


if __name__ == "__main__":
    main()
