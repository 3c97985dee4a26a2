"""The option of every command that reads TextGrids."""

from argparse import ArgumentParser


def add_tiers(parser: ArgumentParser) -> None:
    summary = "a tier of TextGrids to read, where * stands for anything; may be repeated"
    parser.add_argument("--tier", metavar="NAME", action="append", help=summary)
