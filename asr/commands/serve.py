import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import suppress
from functools import partial

from asr.commands import add_language, add_listening, add_model, listening
from asr.errors import AsrError

_ENDLESS = 10**9  # stands for inf, which cannot be rounded to bytes


def add_options(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("--host", default="127.0.0.1", help="0.0.0.0 lets other machines in (default: only this)")
    add("--port", type=int, default=8000, help="of the page and OpenAI's route (default: 8000)")
    summary = "also answer Home Assistant, on this port (default: 10300). It has no token"
    add("--wyoming", metavar="PORT", type=int, nargs="?", const=10300, help=summary)
    summary = "do not announce Wyoming to the local network"
    add("--no-zeroconf", dest="zeroconf", action="store_false", help=summary)
    add("--token", help="that every request must bring as its API key (default: $ASR_TOKEN)")
    for flag, metavar, kind, default, summary in [
        ("--max-mb", "MIB", float, 25, "of a recording, in units of 1,048,576 bytes"),
        ("--max-minutes", "N", float, 60, "of a recording; fewer if it is beyond 48 kHz stereo"),
        ("--max-clients", "N", int, 100, "uploads and streams under way at once"),
        ("--max-total-mb", "MIB", float, 256, "of all clients' sound that is held at once"),
        ("--timeout", "SECONDS", float, 30, "for which a client may keep the server waiting"),
        ("--grace", "SECONDS", float, 5, "that requests get to end when the server is stopped"),
    ]:
        summary = f"{summary} (default: {default})"
        add(flag, metavar=metavar, type=partial(_positive, kind), default=default, help=summary)
    add_language(parser)
    add_listening(parser)


def run(options: Namespace) -> int:
    try:
        import websockets  # noqa: F401 (uvicorn would only refuse each connection)

        from asr.serving import Limits, Service, serve
        from asr.serving.limits import MIB
    except ModuleNotFoundError as error:
        raise AsrError(
            f'Serving needs {error.name}. In the project\'s folder, run: pip install ".[serve]"'
        ) from error
    token = os.environ.get("ASR_TOKEN") if options.token is None else options.token
    if token == "":
        raise AsrError("The token is empty. Give one, or leave out --token and ASR_TOKEN.")
    most_bytes, most_seconds = round(options.max_mb * MIB), 60 * options.max_minutes
    total = max(round(options.max_total_mb * MIB), most_bytes + MIB)  # one upload always fits
    limits = Limits(options.max_clients, total, options.timeout, options.grace)
    settings = options.language, most_bytes, most_seconds, options.pause, options.wake
    service, status = Service(listening(options), options.model_dir, *settings), 0
    try:
        serve(service, options.host, options.port, options.wyoming, token, options.zeroconf, limits)
    except KeyboardInterrupt:
        status = 130
    if len(service.turns):  # Python would wait for the end of a step that nobody wants
        os._exit(status)
    return status


def _positive(kind: type, text: str) -> float:
    with suppress(ValueError):
        if (number := kind(text)) > 0:
            return min(number, _ENDLESS)
    raise ArgumentTypeError(f"{text!r} is not a {'whole ' * (kind is int)}number above 0")
