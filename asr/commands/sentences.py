from argparse import ArgumentParser, Namespace

from asr.errors import field
from asr.tasks.catalogue import grammar_named
from asr.text.grammar.covering import covering_sentences
from asr.text.grammar.paths import count_paths


def add_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("grammar", metavar="GRAMMAR", help="a JSGF file")
    add("--seed", type=int, default=0, help="another seed gives other sentences")
    add("--count", action="store_true", help="print only how many paths the grammar has")
    add("--max-words", metavar="N", type=int, help="count only those with up to so many words")


def run(options: Namespace) -> int:
    graph = grammar_named(options.grammar)
    if options.count:
        print(count_paths(graph, options.max_words))
    else:
        for words in covering_sentences(graph, options.seed):
            print(*map(field, words))
    return 0
