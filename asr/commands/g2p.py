from argparse import Namespace

from asr.errors import AsrError, complain
from asr.text.g2p import pronounce


def run(options: Namespace) -> int:
    pronounce(["a"], options.language)  # an unknown language fails once, not for each word
    status = 0
    for word in options.words:
        try:
            print(word, " ".join(pronounce([word], options.language)[word]), sep="\t")
        except AsrError as error:
            complain(error)
            status = 1
    return status
