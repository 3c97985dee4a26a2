"""Machines against decoders on the synthetic dialling corpus, with one acoustic model.

    python train.py experiment=dialling run_dir=OUT
    python benchmarks/dialling.py OUT/model

Every row has the model's weights and beam, probabilities learned from the training sentences,
and no rejection. The last lines count what the model itself rejects.
"""

import sys

import asr
from asr.data.corpora.synthetic import synthesise_corpus
from asr.decoding.continuous import Language, LevelBuilding, OnePass
from asr.runs.evaluation import evaluate
from asr.tasks.dialling.corpus import corpus
from asr.training.journal import Journal
from asr.training.stages.language import LanguageOptions

# Machine, decoder, whether it sees only the word pairs, and whether the output is post-processed.
ROWS = [
    ("generic", LevelBuilding, False, False),
    ("generic", OnePass, True, False),
    ("generic", OnePass, True, True),
    ("task", LevelBuilding, False, False),
    ("task", OnePass, False, False),
]
CHAT = [
    "bom dia a todos",
    "que horas são agora",
    "a reunião de amanhã foi cancelada",
    "o trânsito estava muito ruim hoje cedo",
    "preciso comprar pão e leite na padaria da esquina",
]


def main(model_dir: str) -> None:
    trained, data = asr.load(model_dir), corpus()
    sentences = [utterance.words for utterance in data.train]
    print(
        "| Grammar | Decoder | I | D | S | Accuracy % | Real-time factor |",
        "|---" * 7 + "|",
        sep="\n",
    )
    for machine, search, pairs_only, post_process in ROWS:
        words = LanguageOptions(
            grammar=f"dialling:{machine}", learn=True, pairs_only=pairs_only
        ).model(sentences)
        decoder = search(**trained.decoder.arguments() | {"language": Language.of(words)})
        hmms = trained.hmms.with_words(words.words)
        recognizer = trained.replace(
            decoder=decoder, hmms=hmms, post_process=post_process, threshold=0.0
        )
        evaluate(recognizer, data.test[:1], Journal())  # compiles the graph and the kernels
        found = evaluate(recognizer, data.test, Journal()).metrics()
        name = search.__name__ + ", word pairs" * pairs_only + ", post-processed" * post_process
        errors = [found[kind] for kind in ("insertions", "deletions", "substitutions")]
        speed = found["decode_seconds"] / found["audio_seconds"]
        print(
            "",
            machine,
            name,
            *errors,
            f"{100 - found['wer']:.2f}",
            f"{speed:.3f}",
            "",
            sep=" | ",
            flush=True,
        )

    others = synthesise_corpus("chat", {"test": CHAT}, {"test": 10}, sample_rate=11025).test
    for name, utterances in {"requests": data.test, "other sentences": others}.items():
        results = evaluate(trained, utterances, Journal()).results
        print(f"Rejected {sum(not r.hypothesis for r in results)} of {len(results)} {name}.")


if __name__ == "__main__":
    main(sys.argv[1])
