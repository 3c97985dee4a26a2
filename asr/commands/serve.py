import os
from argparse import ArgumentParser, Namespace

from asr.commands import add_language, add_listening, add_model, listening
from asr.errors import AsrError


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
    add("--max-mb", metavar="MB", type=float, default=25, help="of a recording (default: 25)")
    add("--max-minutes", metavar="N", type=float, default=60, help="likewise (default: 60)")
    add_language(parser)
    add_listening(parser)


def run(options: Namespace) -> int:
    try:
        import websockets  # noqa: F401 (uvicorn would only refuse each connection)

        from asr.serving import Service, serve
    except ModuleNotFoundError as error:
        raise AsrError(
            f'Serving needs {error.name}. In the project\'s folder, run: pip install ".[serve]"'
        ) from error
    token = os.environ.get("ASR_TOKEN") if options.token is None else options.token
    if token == "":
        raise AsrError("The token is empty. Give one, or leave out --token and ASR_TOKEN.")
    limits = round(options.max_mb * 1e6), 60 * options.max_minutes
    settings = options.model_dir, options.language, *limits, options.pause, options.wake
    service = Service(listening(options), *settings)
    serve(service, options.host, options.port, options.wyoming, token, options.zeroconf)
    return 0
