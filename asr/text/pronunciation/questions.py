"""Phonetic questions for decision trees, as HTK's `QS` commands."""

import re
from pathlib import Path
from typing import Literal, NamedTuple

from asr.errors import AsrError
from asr.text.reading import read_text

_COMMAND = re.compile(r"^[ \t]*QS(?=[\s\"'])", re.MULTILINE | re.IGNORECASE)
_QUESTION = re.compile(r"""\s*("[^"\n]*"|'[^'\n]*'|[^\s{]+)\s*\{([^{}]*)\}""")
ANY = "*"  # as a phone: there is a neighbour at all
_PHONE = r"([^*\s]+|\*)"
_SIDES: dict[Literal["left", "right"], re.Pattern[str]] = {
    "left": re.compile(rf"{_PHONE}-\*"),
    "right": re.compile(rf"\*\+{_PHONE}"),
}


class PhoneticQuestion(NamedTuple):
    """Is the neighbour on this side one of these phones?"""

    name: str
    side: Literal["left", "right"]
    phones: frozenset[str]


def read_questions(path: str | Path) -> list[PhoneticQuestion]:
    """Read each `QS "name" {a-*,b-*}` of a file, skipping any other HHEd commands.

    A command with patterns for both sides gives two questions of the same name.
    """
    text = read_text(path)
    questions = []
    for command in _COMMAND.finditer(text):
        try:
            questions += _questions(_QUESTION.match(text, command.end()))
        except AsrError as error:
            number = text.count("\n", 0, command.start()) + 1
            raise AsrError(f"{path}, line {number}: {error}") from None
    if not questions:
        raise AsrError(f'{path} has no questions, such as QS "L_Nasal" {{m-*,n-*}}.')
    return questions


def _questions(command: re.Match[str] | None) -> list[PhoneticQuestion]:
    if not command:
        raise AsrError('expected QS "name" {a-*,b-*}.')
    name = _unquoted(command[1])
    phones: dict[Literal["left", "right"], set[str]] = {}
    for pattern in map(_unquoted, command[2].replace(",", " ").split()):
        for side, form in _SIDES.items():
            if found := form.fullmatch(pattern):
                phones.setdefault(side, set()).add(found[1])
                break
        else:
            raise AsrError(
                f"{pattern!r} in the question {name!r} is neither a left neighbour, "
                "such as a-*, nor a right one, such as *+a."
            )
    if not phones:
        raise AsrError(f"the question {name!r} names no phones.")
    return [PhoneticQuestion(name, side, frozenset(members)) for side, members in phones.items()]


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "\"'" else text
