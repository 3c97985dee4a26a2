from argparse import ArgumentParser, Namespace

from asr.support import cache
from asr.support.files import cache_dir


def add_options(parser: ArgumentParser) -> None:
    summary = "show the sizes (the default), or first remove all that can be made again"
    parser.add_argument("action", nargs="?", choices=["show", "clear"], help=summary)
    parser.add_argument("--clear", action="store_true", help="the same as clear")


def run(options: Namespace) -> int:
    if options.clear or options.action == "clear":
        cache.clear()
    print(f"{cache_dir()}, limit {cache.limit() / 1e9:g} GB")
    for kind in cache.KINDS:
        sizes = [size for _, size, _ in cache.files_of(kind)]
        print(f"{kind:<10}{len(sizes):8} files{sum(sizes) / 1e9:9.3f} GB")
    return 0
