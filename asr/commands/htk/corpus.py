"""`asr htk labels`, `manifest` and `show`, which need no PyTorch unless they align."""

from argparse import Namespace
from collections import Counter

from asr.commands import opened
from asr.commands.htk.folders import check_unused, write_folder
from asr.data.readers.layouts import read_utterances
from asr.data.readers.manifest import write_manifest
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.formats.htk.feature_files import read_features
from asr.formats.htk.labels import Label, as_mlf
from asr.formats.htk.lists import as_model_list, as_prompts, as_script
from asr.support.progress import track
from asr.text.tokens import bare_words


def labels(options: Namespace) -> int:
    check_unused(options.output)
    named = _named(read_utterances(options.corpus))
    words = {name: bare_words(utterance.text) for name, utterance in named.items()}
    vocabulary = sorted({word for said in words.values() for word in said})
    texts = {
        "all.scp": as_script([str(utterance.path)] for utterance in named.values()),
        "words.mlf": as_mlf({f"{name}.lab": map(Label, said) for name, said in words.items()}),
        "prompts": as_prompts(words),
        "wlist": as_model_list({word: word for word in vocabulary}),
    }
    aligned = _aligned(options, named) if options.model else None
    write_folder(options.output, texts | ({"aligned.mlf": as_mlf(aligned)} if aligned else {}))
    return int(aligned is not None and len(aligned) < len(named))


def manifest(options: Namespace) -> int:
    if options.output.exists():
        raise AsrError(f"{options.output} already exists. Name a new file with --output.")
    write_manifest(options.output, read_utterances(options.corpus))
    return 0


def show(options: Namespace) -> int:
    frames, hop, kind = read_features(options.file)
    print(f"# {kind}: {len(frames)} frames of {frames.shape[1]} values, every {1000 * hop:g} ms")
    for frame in frames.tolist():
        print(*(f"{value:.6g}" for value in frame))
    return 0


def _named(utterances: list[Utterance]) -> dict[str, Utterance]:
    """By patterns such as `*/name`, with as many folders as it takes to tell them apart."""
    if span := next((u for u in utterances if u.start or u.end is not None), None):
        raise AsrError(f"HTK's labels are for whole recordings, and {span} is part of one.")
    paths = [utterance.path.with_suffix("") for utterance in utterances]
    for depth in range(1, max((len(path.parts) for path in paths), default=2)):
        names = ["/".join(["*", *path.parts[1:][-depth:]]) for path in paths]
        if len({*names}) == len(names):
            return dict(zip(names, utterances, strict=True))
    raise AsrError(f"The corpus lists {Counter(paths).most_common(1)[0][0]} more than once.")


def _aligned(options: Namespace, named: dict[str, Utterance]) -> dict[str, list[Label]]:
    """Each phone's times, with the word beside its first phone, as from HVite -a -m."""
    recognizer, entries = opened(options.model, options), {}
    if (hmms := recognizer.hmms) and hmms.speller and hmms.speller.stressed:  # labels name models
        unmarked = hmms.replace(speller=hmms.speller.replace(stressed=None))
        recognizer = recognizer.replace(hmms=unmarked)
    for name, utterance in track(list(named.items()), "Aligning"):
        try:
            words = recognizer.align(utterance.path, utterance.text).words
        except AsrError as error:
            complain(error)
            continue
        entries[f"{name}.lab"] = [
            Label(phone.phone, phone.start, phone.end, word=None if index else word.word)
            for word in words
            for index, phone in enumerate(word.phones)
        ]
    return entries
