"""`asr htk features`, which stands in for HCopy."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from functools import cache
from pathlib import Path

from asr.commands import opened
from asr.data.readers.locating import is_recording
from asr.data.utterance import Utterance
from asr.errors import AsrError, complain
from asr.features.base import FrontEnd
from asr.formats.htk.config import Value, read_config
from asr.formats.htk.exporting import kind_of
from asr.formats.htk.feature_files import FeatureFile, write_features
from asr.formats.htk.feature_settings import checked_settings, sample_rate_of
from asr.formats.htk.front_end import HtkFrontEnd
from asr.formats.htk.labels import TICKS_PER_SECOND
from asr.formats.htk.lists import read_script
from asr.media.audio import sample_rate_of as rate_of_file
from asr.support.progress import track


def features(options: Namespace) -> int:
    config = read_config(*options.config)
    front_end_for, status = _front_ends(options, config), 0
    for source, target in track(_jobs(options), "Features"):
        try:
            front_end = front_end_for(source)
            [frames] = front_end.frames_of([front_end.read(Utterance(source))])
            hop = front_end.step / front_end.sample_rate
            if isinstance(front_end, HtkFrontEnd):  # HTK writes the period that was asked for
                hop = front_end.config["TARGETRATE"] / TICKS_PER_SECOND
            made = FeatureFile(frames.numpy(), hop, kind_of(front_end))
            write_features(target, made, compressed=config.get("SAVECOMPRESSED") is True)
        except AsrError as error:
            complain(error)
            status = 1
    return status


def _front_ends(options: Namespace, config: dict[str, Value]) -> Callable[[Path], FrontEnd]:
    """As in HCopy, a config with no SOURCERATE takes each recording at its own rate."""
    if options.model:
        front_end = opened(options.model, options).front_end
        return lambda _: front_end
    settings, rate = checked_settings(config), sample_rate_of(config)
    at_rate = cache(lambda rate: HtkFrontEnd(rate, settings))
    return lambda path: at_rate(rate or rate_of_file(path))


def _jobs(options: Namespace) -> list[tuple[Path, Path]]:
    listed = [(entry.source, entry.target) for s in options.script for entry in read_script(s)]
    jobs = []
    for source, target in [*listed, *((file, None) for file in options.files)]:
        source = Path(source.replace("\\", "/"))
        if options.output:
            jobs.append((source, options.output / f"{source.stem}.mfc"))
        elif target:
            jobs.append((source, Path(target.replace("\\", "/"))))
        else:
            raise AsrError(f"Nothing says where the features of {source} go. Give --output DIR.")
    if not jobs:
        raise AsrError("Name some recordings, or a --script that lists them.")
    jobs, sources = list(dict.fromkeys(jobs)), {source.resolve() for source, _ in jobs}
    for target, uses in Counter(target for _, target in jobs).items():
        if uses > 1:
            raise AsrError(f"{uses} recordings would be written to {target}. List their targets.")
        if is_recording(target) or target.resolve() in sources:
            raise AsrError(f"The features would replace the recording {target}.")
    return jobs
