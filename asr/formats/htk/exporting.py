"""From a recogniser to HTK's model files."""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.features.base import FrontEnd
from asr.formats.htk.config import ParameterKind, Value, as_config
from asr.formats.htk.front_end import HtkFrontEnd
from asr.formats.htk.labels import TICKS_PER_SECOND
from asr.formats.htk.lists import as_model_list
from asr.formats.htk.mmf import Gaussian, Model, ModelSet, State, as_mmf
from asr.hmm.hmm_set import SILENCE, HmmSet
from asr.models.base import AcousticModel
from asr.models.gaussian.mixtures import GaussianMixtures
from asr.recognition.recognizer import Recognizer
from asr.text.pronunciation.lexicon import as_htk_dictionary


def exported(recognizer: Recognizer) -> dict[str, str]:
    """The text of each file, by its name."""
    hmms, acoustic = recognizer.hmm_parts()
    mixtures, names = _exportable(hmms, acoustic), htk_names(hmms)
    gaussians, states = mixtures.gaussians, _states(mixtures)
    floor = gaussians.variance_floor.numpy()
    models = ModelSet(kind_of(recognizer.front_end), len(floor), floor)
    tied: dict[str, str] = {}
    for name in hmms.names:
        transitions, physical = _transitions(hmms, name), dict[tuple[int, ...], str]()
        for logical, units in _contexts(hmms, name, names):
            if units not in physical:
                physical[units] = logical
                models.models[logical] = Model([states[unit] for unit in units], transitions)
            tied[logical] = physical[units]
    silence = hmms.silence_probability
    if hmms.pause_probability:
        models.models["sp"], tied["sp"] = _short_pause(hmms, models.models["sil"]), "sp"
    endings = [(1 - silence, ["sp"] if hmms.pause_probability else []), (silence, ["sil"])]
    lexicon = {
        word: [[names[name] for name in variant] for variant in variants]
        for word, variants in hmms.lexicon.items()
    }
    return {
        "hmmdefs": as_mmf(models),
        "tiedlist": as_model_list(tied),
        "dict": as_htk_dictionary(lexicon, [ending for ending in endings if ending[0]]),
        "config": as_config(_config(recognizer.front_end, hmms)),
    }


def kind_of(front_end: FrontEnd) -> ParameterKind:
    return front_end.kind if isinstance(front_end, HtkFrontEnd) else ParameterKind("USER")


def htk_names(hmms: HmmSet) -> dict[str, str]:
    """Names that HTK takes neither for a context, nor for a silence, nor for a probability."""
    names, taken = {SILENCE: "sil"}, {"sil", "sp", "spn", "nsn"}
    for name in hmms.names:
        if name != SILENCE:
            safe = re.sub(r"""[-+\s"'\\\[#]|^(?=[\d.])""", "_", name)
            while safe in taken or safe.lower() in ("sil", "sp", "spn", "nsn"):
                safe += "_"
            taken.add(safe)
            names[name] = safe
    return names


def _exportable(hmms: HmmSet, acoustic: AcousticModel) -> GaussianMixtures:
    if not isinstance(acoustic, GaussianMixtures):
        cause = f"takes a Gaussian mixture for each state, not a {type(acoustic).__name__}"
        setting = "model=gmm_hmm and model.transform=null"
    elif hmms.tying is not None and (hmms.tying != hmms.tying[..., :1]).any():
        cause = "cannot choose a state by its phone's position in the word"
        setting = "model.context.positions=false"
    elif hmms.ending != "last":
        cause, setting = "cannot end a word in any state", "model.topology.ending=last"
    else:
        return acoustic
    raise AsrError(f"HTK {cause}. Train with {setting}, or with experiment=htk.")


def _states(mixtures: GaussianMixtures) -> list[State]:
    gaussians, weights = mixtures.gaussians, mixtures.log_weights.double().exp().numpy()
    means, variances = gaussians.means.double().numpy(), gaussians.variances.double().numpy()
    return [
        State(
            weights[unit, live].tolist(), [*map(Gaussian, means[unit, live], variances[unit, live])]
        )
        for unit, live in enumerate(weights > 0)
    ]


def _transitions(hmms: HmmSet, name: str) -> ndarray:
    rows = np.exp(hmms.log_transitions[hmms.states_of(name)], dtype=float)
    matrix = np.zeros((len(rows) + 2, len(rows) + 2))
    matrix[0, 1], matrix[1:-1, 1:-1], matrix[1:-1, -1] = 1, rows[:, : len(rows)], rows[:, -1]
    return matrix


def _contexts(
    hmms: HmmSet, name: str, names: dict[str, str]
) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Each logical model of a phone, and its units. Silence gives context, but takes none."""
    yield names[name], tuple(hmms.units_of(name))
    if hmms.tying is None or name == SILENCE:
        return
    for left, right in product(hmms.names, repeat=2):
        before = f"{names[left]}-" if hmms.cross_word or left != SILENCE else ""
        after = f"+{names[right]}" if hmms.cross_word or right != SILENCE else ""
        yield before + names[name] + after, tuple(hmms.units_of(name, left, right))


def _short_pause(hmms: HmmSet, silence: Model) -> Model:
    middle = len(silence.states) // 2
    stay = silence.transitions[middle + 1, middle + 1]
    enter = hmms.pause_probability / (1 - hmms.silence_probability)
    transitions = np.array([[0, enter, max(0, 1 - enter)], [0, stay, 1 - stay], [0, 0, 0]])
    return Model([silence.states[middle]], transitions)


def _config(front_end: FrontEnd, hmms: HmmSet) -> dict[str, Value]:
    config: dict[str, Value] = {"TARGETKIND": "USER"}
    if isinstance(front_end, HtkFrontEnd):
        period = TICKS_PER_SECOND / front_end.sample_rate
        config = {"SOURCEFORMAT": "WAV", "SOURCERATE": period, **front_end.config}
    if hmms.tying is not None:
        config |= {"FORCECXTEXP": True, "ALLOWXWRDEXP": hmms.cross_word}
    return config
