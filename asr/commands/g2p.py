from argparse import ArgumentParser, Namespace

from asr.errors import AsrError, complain, field
from asr.text.pronunciation.g2p import pronounce


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--language", default="pt-br", help="pt-br, letters, en-arpabet or a code such as es-mx")
    add("words", metavar="WORD", nargs="+")


def run(options: Namespace) -> int:
    pronounce(["a"], options.language)  # an unknown language fails once, not for each word
    status = 0
    for word in options.words:
        try:
            print(field(word), " ".join(pronounce([word], options.language)[word]), sep="\t")
        except AsrError as error:
            complain(error)
            status = 1
    return status
