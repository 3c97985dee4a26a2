from argparse import Namespace

from asr.tasks.catalogue import grammar_named
from asr.text.covering import covering_sentences
from asr.text.paths import count_paths


def run(options: Namespace) -> int:
    graph = grammar_named(options.grammar)
    if options.count:
        print(count_paths(graph, options.max_words))
    else:
        for words in covering_sentences(graph, options.seed):
            print(*words)
    return 0
