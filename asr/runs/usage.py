"""What `asr train --help` and `asr evaluate --help` print."""

import textwrap
from pathlib import Path

_GROUPS = {
    "train": ("data", "model", "features", "decoder", "experiment", "trainer"),
    "evaluate": ("data",),
}
_TEXTS = {
    "train": """\
Examples:
  asr train                                    # a hybrid HMM/MLP on synthetic words
  asr train model=few_shot data=manifest data.root=DIR
  asr train experiment=from_grammar lm.grammar=FILE language=en-us
  asr train model=hybrid_encoder data=manifest data.root=DIR language=pt-br
  asr train -m model=gmm_hmm features=mfcc,plp # every combination, and a table

usage: asr train [-m] [NAME=VALUE ...]

Trains a recogniser, and scores it on the dev and test sets.

Settings:
  data.root=DIR    your recordings, with data=manifest
  run_dir=DIR      for the model and its report; naming an unfinished run resumes it
  overwrite=true   replace the model that run_dir holds
  language=CODE    pronounces words: pt-br, en-us or another espeak-ng code
  lexicon=FILE     a pronunciation dictionary
  lm.grammar=FILE  what may be said; or lm.text=FILE, or an ARPA model in lm.path=FILE
  seed=N
  model.STAGE.NAME=VALUE changes one stage of the recipe, and model.STAGE=null drops it.
""",
    "evaluate": """\
Examples:
  asr evaluate runs/first                      # on the test set of its own corpus
  asr evaluate runs/first data=manifest data.root=DIR
  asr evaluate hf:facebook/wav2vec2-base-960h data=librispeech lm=english.arpa

usage: asr evaluate [-m] MODEL [NAME=VALUE ...]

Scores a model on a test set, and writes a report.

Settings:
  run_dir=DIR      for the results
  grammar=FILE     in place of the model's own language; or lm=FILE, an ARPA model
  lists=FILE       the values of its grammar's lists
  lexicon=FILE     further words, with their phones
  words=FILE       names, terms and phrases to favour
  language=CODE    that is spoken, for Whisper and other pretrained models
  second_pass=NAME a Whisper to ask when in doubt; none drops the model's own
  by_speaker=true  adapt to each named speaker first
  device=cuda
  trust=[MODULE]   for a model with classes of your own
""",
}


def usage(command: str, conf: Path) -> str:
    lines = [_TEXTS[command], "Choices:"]
    for group in _GROUPS[command]:
        names = " ".join(sorted(path.stem for path in conf.glob(f"{group}/[!_]*.yaml")))
        lines += textwrap.wrap(
            names, 96, initial_indent=f"  {group}=".ljust(15), subsequent_indent=" " * 15
        )
    return "\n".join([*lines, "", "Add --cfg job to print every setting with its value.", ""])
