"""Home Assistant's sentences: one file, a folder of them, or the folders of its repository."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hassil.expression import ListReference

from asr.errors import AsrError
from asr.text.grammar.documents import parse_document, shaped, with_keys
from asr.text.grammar.table import NOTHING, SKIPPED, Table
from asr.text.grammar.templates import Templates
from asr.text.grammar.values import list_entries
from asr.text.languages import home_assistant_code, is_language, whisper_code
from asr.text.reading import read_text

_FILE_KEYS = "language intents data lists expansion_rules skip_words responses settings"
_BLOCK_KEYS = (
    "sentences slots requires_context excludes_context lists expansion_rules name_domains "
    "inferred_domain speech_to_phrase required_keywords response example metadata settings"
)
# What `name_domains: default` means where the repository's intents.yaml is missing.
_DOMAIN_GROUPS = {"default": ["light", "switch", "fan", "media_player", "input_boolean", "climate"]}
_UNSPACED = "zh", "yue", "ja"  # languages, by Whisper's codes


def add_file(table: Table, text: str, path: Path | None) -> None:
    """A file from the repository takes its lists and rules from there."""
    document = _document(text, table.name)
    if "data" in document and path and len((path := path.absolute()).parents) > 3:
        common = [*path.parents[1].glob("_common.yaml")]
        _add_files(table, [*_shared(path.parents[1]), *common, path], path.parents[3])
    else:
        _add(table, {Path(table.name): document}, {})


def add_folder(table: Table, folder: Path) -> None:
    own = _language_folder(folder.absolute(), table.language)
    _add_files(table, [*_shared(own), *_files(own)], own.parent.parent)


def _language_folder(folder: Path, language: str | None) -> Path:
    inner = (folder / name for name in ("sentences", "custom_sentences"))
    folder = next((own for own in inner if own.is_dir()), folder)
    if folder.name not in ("sentences", "custom_sentences") or _files(folder, "*"):
        return folder
    names = sorted(own.name for own in folder.iterdir() if own.is_dir())
    alike = [name for name in names if whisper_code(name) == whisper_code(language)]
    if home_assistant_code(language) in names:
        return folder / home_assistant_code(language)
    if len(found := alike if is_language(language) else names) != 1:
        raise AsrError(
            f"{folder} has no sentences in {home_assistant_code(language)!r}. "
            f"Give one of its folders: {', '.join(names)}."
        )
    return folder / found[0]


def _files(folder: Path, pattern: str = "**/*") -> list[Path]:
    found = (path for path in folder.glob(pattern) if not path.name.startswith("."))
    return sorted(path for path in found if path.suffix.lower() in (".yaml", ".yml"))


def _shared(folder: Path) -> list[Path]:
    """The repository's lists and rules for the language of this folder."""
    if folder.parent.name != "sentences":
        return []
    lists, rules = (folder.parent.parent / name for name in ("lists", "rules"))
    return [*_files(lists, "*"), *_files(lists / folder.name), *_files(rules / folder.name)]


def _add_files(table: Table, paths: list[Path], root: Path) -> None:
    documents = {path: _document(read_text(path), str(path)) for path in paths}
    has_groups = any("data" in own for own in documents.values())
    schema = root / "intents.yaml"
    declared = (
        parse_document(read_text(schema), str(schema)) if has_groups and schema.is_file() else {}
    )
    _add(table, documents, shaped(declared, dict, str(schema)))


def _document(text: str, name: str) -> dict[str, Any]:
    return with_keys(parse_document(text, name), _FILE_KEYS.split(), name)


def _add(table: Table, documents: dict[Path, dict[str, Any]], schema: dict[str, Any]) -> None:
    # The words are in the files' language, so the numbers are too.
    declared = (str(own["language"]) for own in documents.values() if own.get("language"))
    table.language, table.is_template = next(declared, table.spoken), True
    if not re.fullmatch(r"[A-Za-z]{2,3}([-_]\w+)*", table.language):
        raise AsrError(
            f"{table.name}: {table.language!r} is no language code, such as en or pt-BR."
        )
    lists, rules, skipped = dict[str, tuple[Any, str]](), dict[str, str](), list[str]()
    for path, document in documents.items():
        settings = shaped(document.get("settings"), dict, str(path))
        if settings.get("ignore_whitespace") and whisper_code(table.language) not in _UNSPACED:
            raise AsrError(f"{path}: ignore_whitespace is supported only in Chinese and Japanese.")
        for name, given in shaped(document.get("lists"), dict, f"{path}, lists").items():
            lists[name] = _merged(lists.get(name, ({}, ""))[0], given), f"{path}, list {name}"
        rules |= _rules(document, str(path))
        skipped += shaped(document.get("skip_words"), list, f"{path}, skip_words")

    bodies: dict[str, list[int]] = {}
    for path, document in documents.items():
        for intent, block, place in _blocks(path, document):
            groups = _domain_groups(schema, intent, path.stem)
            bodies.setdefault(intent, []).append(_block(table, block, place, rules, groups))
    if not bodies:
        raise AsrError(
            f"{table.name} has no sentences. They belong under intents:, a name and data:. "
            "A file of lists goes with a grammar, as --list FILE."
        )
    for name, (given, place) in lists.items():
        if name in table.wanted:
            table.lists[name] = list_entries(given, table, place, rules)

    place, edge = f"{table.name}, skip_words", NOTHING
    if skipped:
        table.lists[SKIPPED] = list_entries(skipped, table, place)
        edge = table.repeats(table.listed(SKIPPED, place))
    for intent in sorted(bodies):  # which is how hassil breaks ties
        table.intents[intent] = table.sequence([edge, table.choice(bodies[intent]), edge])


def _merged(earlier: Any, later: Any) -> Any:
    """A later file adds values to a list."""
    if all(
        isinstance(own, dict) and isinstance(own.get("values"), list) for own in (earlier, later)
    ):
        return {"values": earlier["values"] + later["values"]}
    return later


def _rules(owner: dict[str, Any], place: str) -> dict[str, str]:
    rules = shaped(owner.get("expansion_rules"), dict, f"{place}, expansion_rules")
    return {name: shaped(text, str, f"{place}, rule {name}") for name, text in rules.items()}


def _blocks(path: Path, document: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], str]]:
    """Each group of sentences, with its intent and its place."""
    intents = dict(shaped(document.get("intents"), dict, f"{path}, intents"))
    if "data" in document:
        intents[path.parent.name or path.stem] = {"data": document["data"]}
    for intent, given in intents.items():
        place = f"{path}, {intent}"
        data = shaped(with_keys(given, ["data"], place).get("data"), list, place)
        blocks = [with_keys(block, _BLOCK_KEYS.split(), place) for block in data]
        # Those for Speech-to-Phrase only repeat a part of the others.
        for block in [own for own in blocks if not own.get("speech_to_phrase")] or blocks:
            yield intent, block, place


def _domain_groups(schema: Any, intent: str, combination: str) -> dict[str, Any]:
    for key in (intent, "slot_combinations", combination, "name_domain_groups"):
        schema = schema.get(key) if isinstance(schema, dict) else None
    return schema if isinstance(schema, dict) else _DOMAIN_GROUPS


def _block(
    table: Table, block: dict[str, Any], place: str, rules: dict[str, str], groups: dict[str, Any]
) -> int:
    fixed, needs, excludes, own_lists = (
        dict(shaped(block.get(key), dict, f"{place}, {key}"))
        for key in ("slots", "requires_context", "excludes_context", "lists")
    )
    rules = rules | _rules(block, place)
    if isinstance(domains := block.get("name_domains"), str) and domains not in groups:
        raise AsrError(f"{place}: the group of domains {domains!r} is not in intents.yaml.")
    if domains:
        needs["domain"] = groups[domains] if isinstance(domains, str) else domains
    elif block.get("inferred_domain"):
        fixed["domain"] = block["inferred_domain"]

    def listed(reference: ListReference, used: str) -> int:
        name, given = reference.list_name, own_lists.get(reference.list_name)
        if given is not None:
            name = f"{name} ({len(table.lists)})"  # no other group sees it
        elif ends := reference.get_inline_range():
            given = {"range": dict(zip(("from", "to", "step"), ends, strict=True))}
        if given is not None:
            table.lists[name] = list_entries(given, table, f"{place}, list {name}", rules)
        item = table.listed(name, used, needs, excludes)
        return (
            item
            if reference.is_capture
            else table.add("tag", item, reference.slot_name, None, False)
        )

    if not (sentences := shaped(block.get("sentences"), list, f"{place}, sentences")):
        raise AsrError(f"{place}: a group under data: has no sentences.")
    templates = Templates(table, rules, listed)
    item = table.choice(templates.item(shaped(own, str, place), place) for own in sentences)
    for slot, value in fixed.items():
        item = item if value is None else table.add("tag", item, slot, value, True)
    return item
