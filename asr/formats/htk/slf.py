"""Word networks in HTK's Standard Lattice Format."""

import itertools
import math
import re
from dataclasses import dataclass, field
from graphlib import CycleError

from asr.errors import AsrError
from asr.formats.htk.strings import FIELD, is_marker, unquoted
from asr.text.grammar.compaction import compact
from asr.text.grammar.word_graph import WordArc, WordGraph

MAX_ARCS = 2_000_000  # nodes and links, once the sub-networks are written out
_ASSIGNMENT = re.compile(rf"\s*(\w+)=({FIELD})")
_SHORT_NAMES = {
    "NODES": "N",
    "LINKS": "L",
    "SUBLAT": "S",
    "WORD": "W",
    "START": "S",
    "END": "E",
    "language": "l",
}
_Fields = dict[str, str]


@dataclass
class _Network:
    header: _Fields = field(default_factory=dict)
    nodes: dict[int, _Fields] = field(default_factory=dict)
    links: list[WordArc] = field(default_factory=list)
    parts: dict[int, "_Network"] = field(default_factory=dict)  # the nodes that are sub-networks
    size: int = 0
    ends: tuple[int, int] = (0, 0)


def parse_slf(text: str, file: str) -> WordGraph:
    """Read a network with its words on nodes or on links. Acoustic scores and times are ignored."""
    arcs = _written_out(_main_network(text, file))
    graph = WordGraph(arcs, {1: 0.0})
    if not any(arc.word for arc in graph.useful_arcs):
        raise AsrError(f"{file}: the network allows no sentence with a word in it.")
    if any(arc.log_probability for arc in arcs):
        try:
            graph.start()
        except CycleError:
            pass  # a loop of silences, which only compaction removes
        else:
            return WordGraph(graph.useful_arcs, graph.finals)  # compaction would rescale them
    return compact(graph, file)


def _main_network(text: str, file: str) -> _Network:
    named: dict[str, _Network] = {}
    network, last = _Network(), None
    lines = [line.strip() for line in text.split("\n")]
    for number, line in enumerate([*lines, "."], start=1):
        try:
            if line == "." and (network.nodes or "N" in network.header):
                last = named[network.header.get("S", "")] = _checked(network)
                network = _Network({k: v for k, v in last.header.items() if k == "base"})
            elif line not in ("", ".") and not line.startswith("#"):
                _add(network, _fields(line), named)
        except AsrError as error:
            where = f", line {number}" if number <= len(lines) else ""
            raise AsrError(f"{file}{where}: {error}") from None
    if last is None or "S" in last.header:
        raise AsrError(f"{file}: there is no main network, with N= nodes and L= links.")
    return last


def _fields(line: str) -> _Fields:
    found, position = {}, 0
    while assignment := _ASSIGNMENT.match(line, position):
        found[_SHORT_NAMES.get(assignment[1], assignment[1])] = unquoted(assignment[2])
        position = assignment.end()
    if (rest := line[position:].strip()) and not rest.startswith("#"):
        raise AsrError(f"expected fields such as I=0 W=word, not {rest[:40]!r}.")
    return found


def _add(network: _Network, fields: _Fields, named: dict[str, _Network]) -> None:
    if "J" in fields:
        source, target = _whole(fields, "S"), _whole(fields, "E")
        network.links.append(WordArc(source, target, _word(fields), _score(fields, network.header)))
    elif "I" in fields:
        node = _whole(fields, "I")
        if network.nodes.setdefault(node, fields) is not fields:
            raise AsrError(f"node {node} is defined twice.")
        if "L" in fields:
            if fields["L"] not in named:
                raise AsrError(f"the sub-network {fields['L']!r} is not defined above.")
            network.parts[node] = named[fields["L"]]
    else:
        network.header |= fields


def _checked(network: _Network) -> _Network:
    for key, name, items in (("N", "nodes", network.nodes), ("L", "links", network.links)):
        if (declared := _whole(network.header, key)) != len(items):
            raise AsrError(f"{key}={declared} is declared, but there are {len(items)} {name}.")
    sources, targets = {a.source for a in network.links}, {a.target for a in network.links}
    if unknown := (sources | targets) - network.nodes.keys():
        raise AsrError(f"a link names node {min(unknown)}, which is not defined.")
    network.ends = _end(network, "start", targets), _end(network, "end", sources)
    network.size = len(network.nodes) + len(network.links)
    network.size += sum(part.size for part in network.parts.values())
    if network.size > MAX_ARCS:
        raise AsrError(f"the network expands to over {MAX_ARCS:,} nodes and links.")
    return network


def _end(network: _Network, key: str, inner: set[int]) -> int:
    nodes = network.nodes.keys()
    found = nodes & {_whole(network.header, key)} if key in network.header else nodes - inner
    if len(found) != 1:
        raise AsrError(f"a network needs one {key} node, and this has {len(found)}.")
    return found.pop()


def _written_out(main: _Network) -> list[WordArc]:
    """Arcs from node 0 to node 1. Each of the network's nodes becomes an arc."""
    arcs, numbers, pending = [], itertools.count(2), [(main, 0, 1)]
    while pending:
        network, source, target = pending.pop()
        before, after = ({node: next(numbers) for node in network.nodes} for _ in range(2))
        start, end = network.ends
        arcs += [WordArc(source, before[start], None), WordArc(after[end], target, None)]
        for node, fields in network.nodes.items():
            if node in network.parts:
                pending.append((network.parts[node], before[node], after[node]))
            else:
                arcs.append(WordArc(before[node], after[node], _word(fields)))
        arcs += [a._replace(source=after[a.source], target=before[a.target]) for a in network.links]
    return arcs


def _word(fields: _Fields) -> str | None:
    word = fields.get("W")
    return word if word and not is_marker(word) else None


def _whole(fields: _Fields, key: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", fields.get(key, "")):
        raise AsrError(f"expected {key}= and a whole number, not {fields.get(key, '')[:40]!r}.")
    return int(fields[key])


def _score(fields: _Fields, header: _Fields) -> float:
    """The natural logarithm of a link's probability. Base 0 means that it is no logarithm."""
    if "l" not in fields:
        return 0.0
    try:
        value, base = float(fields["l"].replace(",", ".")), float(header.get("base", math.e))
        score = value * math.log(base) if base else math.log(value) if value else -math.inf
    except ValueError:
        score = math.nan
    if not score < math.inf:
        raise AsrError(f"l={fields['l'][:40]} is no score in base {header.get('base', 'e')}.")
    return score
