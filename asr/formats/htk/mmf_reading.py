"""Reading text MMFs of Gaussian mixtures in one stream."""

import re
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from asr.errors import AsrError
from asr.formats.htk.config import ParameterKind
from asr.formats.htk.mmf import Gaussian, Model, ModelSet, State
from asr.formats.htk.strings import unquoted
from asr.text.reading import read_text

MAX_SIZE = 10_000  # of a vector, a mixture or a model, as a file declares it
_TOKEN = re.compile(r"""~[a-zA-Z](?![^\s"'<])|<[^<>\s]*>|"(?:\\.|[^"\\\n])*"|[^\s<]+|<""")
_UNSUPPORTED = {
    **dict.fromkeys(("<TMIX>", "<DPROB>", "<DISCRETE>"), "tied-mixture and discrete states"),
    **dict.fromkeys(("<SWEIGHTS>", "~W"), "several streams"),
    **dict.fromkeys(("<INPUTXFORM>", "<PARENTXFORM>", "<XFORM>", "~J", "~A", "~X"), "transforms"),
    **dict.fromkeys(("<DURATION>", "<POISSOND>", "<GAMMAD>", "<GEND>", "~D"), "duration models"),
    **dict.fromkeys(("<LLTCOVAR>", "~C"), "Cholesky covariances"),
    **dict.fromkeys(("~L", "~N", "~F"), "neural networks"),
}


def read_mmf(paths: Iterable[Path]) -> ModelSet:
    """Read files in order, such as `macros` and `hmmdefs`. Macros must come before their use."""
    reader = _Reader()
    for path in paths:
        reader.read(path)
    return reader.set


class _Reader:
    def __init__(self) -> None:
        self.set = ModelSet()
        self.macros: dict[tuple[str, str], Any] = {}
        self.tokens: list[str] = []
        self.place = 0
        self.bodies: dict[str, Callable[[], Any]] = {
            "~S": self.state,
            "~M": self.gaussian,
            "~U": self.mean,
            "~V": self.variance,
            "~I": self.variance,
            "~T": self.transitions,
        }

    def read(self, path: Path) -> None:
        try:
            text = read_text(path)
        except AsrError as error:
            advice = " HHEd without -B saves binary models as text." if path.is_file() else ""
            raise AsrError(f"{error}{advice}") from error
        self.tokens, self.place = _TOKEN.findall(text), 0
        try:
            while self.next:
                self.definition(path.stem)
        except AsrError as error:
            token = next(islice(_TOKEN.finditer(text), self.place, None), None)
            line = text.count("\n", 0, token.start() if token else len(text.rstrip())) + 1
            raise AsrError(f"{path}, line {line}: {error}") from None

    def definition(self, file_name: str) -> None:
        if self.skip("~O"):
            self.options()
        elif (is_named := self.skip("~H")) or self.next == "<BEGINHMM>":
            name = self.name() if is_named else file_name
            if name in self.set.models:
                raise AsrError(f"the model {name!r} is defined twice.")
            self.set.models[name] = self.model()
        elif self.next in ("~R", "~B"):  # regression classes, which only adaptation uses
            self.place += 1
            while self.next and not re.fullmatch("~[A-Z]", self.next):
                self.place += 1
        elif (letter := self.next) in self.bodies:
            self.place += 1
            name = self.name()
            self.macros[letter, name] = self.bodies[letter]()
            if (letter, name) == ("~V", "varFloor1"):
                self.set.variance_floor = self.macros[letter, name]
        else:
            raise self.unexpected('a macro such as ~h "name"')

    def options(self) -> None:
        while self.next.startswith("<") and self.next not in ("<NUMSTATES>", "<BEGINHMM>"):
            if self.skip("<STREAMINFO>"):
                if self.size() != 1:
                    raise AsrError("several streams are not supported.")
                self.dims()
            elif self.skip("<VECSIZE>"):
                self.dims()
            elif self.skip("<HMMSETID>"):
                self.name()
            elif self.next in _UNSUPPORTED:
                raise self.unexpected("an option")
            elif not any(map(self.skip, ("<NULLD>", "<DIAGC>", "<FULLC>"))):
                self.set.kind = ParameterKind.named(self.next[1:-1]).in_memory
                self.place += 1

    def model(self) -> Model:
        self.expect("<BEGINHMM>")
        self.options()
        self.expect("<NUMSTATES>")
        count, states = self.size(), {}
        while self.skip("<STATE>"):
            number = self.size()
            states[number] = self.shared("~S")
        transitions = self.shared("~T")
        if not states or sorted(states) != [*range(2, count)] or len(transitions) != count:
            raise AsrError(f"the states and transitions do not fit <NUMSTATES> {count}.")
        self.expect("<ENDHMM>")
        return Model([states[number] for number in sorted(states)], transitions)

    def state(self) -> State:
        for keyword in ("<NUMMIXES>", "<STREAM>"):
            if self.skip(keyword):
                self.size()  # HTK leaves out components that have died, so fewer may follow
        if self.next != "<MIXTURE>":
            return State([1.0], [self.shared("~M")])
        state = State([], [])
        while self.skip("<MIXTURE>"):
            self.size()
            state.weights.append(float(self.numbers(1)[0]))
            state.gaussians.append(self.shared("~M"))
        if min(state.weights) < 0 or abs(sum(state.weights) - 1) > 0.05:
            raise AsrError(f"the weights of the mixture above sum to {sum(state.weights):g}.")
        return state

    def gaussian(self) -> Gaussian:
        if self.skip("<RCLASS>"):
            self.numbers(1)
        gaussian = Gaussian(self.shared("~U"), self.shared("~I" if self.next == "~I" else "~V"))
        if self.skip("<GCONST>"):
            self.numbers(1)
        return gaussian

    def mean(self) -> ndarray:
        self.expect("<MEAN>")
        return self.numbers(self.dims())

    def variance(self) -> ndarray:
        if self.skip("<INVCOVAR>"):
            dims = self.dims()
            upper = self.numbers(dims * (dims + 1) // 2)
            inverse, (rows, columns) = np.empty((dims, dims)), np.triu_indices(dims)
            inverse[rows, columns] = inverse[columns, rows] = upper
            if np.linalg.eigvalsh(inverse)[0] > 0:
                return np.linalg.inv(inverse)
        else:
            self.expect("<VARIANCE>")
            if (variance := self.numbers(self.dims())).min() > 0:
                return variance
        raise AsrError("the variance above is not positive.")

    def transitions(self) -> ndarray:
        self.expect("<TRANSP>")
        size = self.size()
        matrix = self.numbers(size * size).reshape(size, size)
        if matrix.min() < 0 or not np.allclose(matrix[:-1].sum(1), 1, atol=0.05):
            raise AsrError("a row of the transitions above does not sum to one.")
        return matrix

    def shared(self, letter: str) -> Any:
        """A part that is either written out here, or named."""
        if not self.skip(letter):
            return self.bodies[letter]()
        if (letter, name := self.name()) not in self.macros:
            raise AsrError(f"{letter.lower()} {name!r} is not defined. Name its file first.")
        return self.macros[letter, name]

    @property
    def next(self) -> str:
        return self.tokens[self.place].upper() if self.place < len(self.tokens) else ""

    def skip(self, keyword: str) -> bool:
        found = self.next == keyword
        self.place += found
        return found

    def expect(self, keyword: str) -> None:
        if not self.skip(keyword):
            raise self.unexpected(keyword)

    def name(self) -> str:
        if not self.next or self.next.startswith("<"):
            raise self.unexpected("a name")
        self.place += 1
        return unquoted(self.tokens[self.place - 1])

    def size(self) -> int:
        if not re.fullmatch("[0-9]{1,9}", self.next) or not 0 < int(self.next) <= MAX_SIZE:
            raise self.unexpected(f"a number from 1 to {MAX_SIZE:,}")
        self.place += 1
        return int(self.tokens[self.place - 1])

    def dims(self) -> int:
        size = self.size()
        if size != (self.set.dims or size):
            raise AsrError(f"a vector has {size} values, but the others have {self.set.dims}.")
        self.set.dims = size
        return size

    def numbers(self, count: int) -> ndarray:
        try:
            values = np.array([*map(float, self.tokens[self.place : self.place + count])])
        except ValueError:
            values = np.empty(0)
        if len(values) < count or not (np.abs(values) < 1e30).all():
            raise AsrError(f"expected {count:,} finite numbers.")
        self.place += count
        return values

    def unexpected(self, wanted: str) -> AsrError:
        found = repr(self.tokens[self.place][:40]) if self.next else "the end of the file"
        if self.next in _UNSUPPORTED:
            return AsrError(f"{_UNSUPPORTED[self.next]} ({found}) are not supported.")
        return AsrError(f"expected {wanted}, not {found}.")
