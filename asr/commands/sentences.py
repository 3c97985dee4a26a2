from argparse import ArgumentParser, Namespace

from asr.errors import field
from asr.tasks.catalogue import grammar_named
from asr.text.grammar.covering import covering_sentences
from asr.text.grammar.paths import count_paths
from asr.text.pronunciation.g2p import check_language


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("grammar", metavar="GRAMMAR", help="a file, or a folder of Home Assistant's")
    add("--language", metavar="CODE", help="say digits in its words")
    summary = "the values of a list, or without NAME= a file of lists; may be repeated"
    add("--list", metavar="NAME=FILE", action="append", default=[], help=summary)
    add("--seed", type=int, default=0, help="another seed gives other sentences")
    add("--count", action="store_true", help="print only how many paths the grammar has")
    add("--max-words", metavar="N", type=int, help="count only those with up to so many words")


def run(options: Namespace) -> int:
    check_language(options.language, is_needed=False)
    lists = {name: file for name, _, file in (own.rpartition("=") for own in options.list)}
    graph = grammar_named(options.grammar, options.language, lists)
    if options.count:
        print(count_paths(graph, options.max_words))
    else:
        for words in covering_sentences(graph, options.seed):
            print(*map(field, words))
    return 0
