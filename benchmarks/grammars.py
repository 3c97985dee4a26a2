"""Grammars as text: agreement with hassil on Home Assistant's tests, and the time to be ready.

    python benchmarks/grammars.py INTENTS [--model MODEL]

INTENTS is a copy of github.com/OHF-Voice/intents. MODEL is any model of English phones.
"""

import argparse
import random
import re
import time
from pathlib import Path

import yaml
from hassil import Intents, recognize_best

import asr
from asr.tasks.catalogue import grammar_from
from asr.text.grammar.slots import understood
from asr.text.normalisation import normalise

DEFAULT_DOMAINS = ["light", "switch", "fan", "media_player", "input_boolean", "climate"]


def documents(folder, pattern="*.yaml"):
    return {path: yaml.safe_load(path.read_text("utf-8")) for path in sorted(folder.glob(pattern))}


def house_of(tests):
    """One house, with everything that any test names."""
    found = {}
    for name, key in {"name": "entities", "area": "areas", "floor": "floors"}.items():
        things = {(own["name"], own.get("domain")) for test in tests for own in test.get(key, [])}
        found[name] = [
            {"in": text, "out": text, "context": {"domain": domain} if domain else None}
            for text, domain in sorted(things)
        ]
    return found


def hassil_intents(root, language, house):
    """As the repository's own scripts put them together. It shares no code with our reader."""
    [merged] = documents(root / "sentences" / language).values()
    merged |= {"intents": {}, "lists": {}, "expansion_rules": {}}
    for folder in (root / "lists", root / "lists" / language, root / "rules" / language):
        for document in documents(folder).values():
            for key in ("lists", "expansion_rules"):
                merged[key] |= document.get(key, {})
    merged["lists"] |= {name: {"values": values} for name, values in house.items()}
    for path, document in documents(root / "sentences" / language, "*/*.yaml").items():
        blocks = document["data"]
        for block in [own for own in blocks if not own.get("speech_to_phrase")] or blocks:
            if domains := block.pop("name_domains", None):
                domains = DEFAULT_DOMAINS if domains == "default" else domains
                block["requires_context"] = {"domain": domains}
            elif "inferred_domain" in block:
                block["slots"] = {"domain": block["inferred_domain"]}
            merged["intents"].setdefault(path.parent.name, {"data": []})["data"].append(block)
    return Intents.from_dict(merged)


def meaning(intent, slots, language):
    """Free text is compared as it is said."""
    return intent, {k: said(v, language) if isinstance(v, str) else v for k, v in slots.items()}


def said(text, language):
    text = re.sub(r"(?<=\d)-|(?<=\d) ?(?=°)", " ", text.replace("1/2", "half"))
    return normalise(text.replace("°", "graus") if language == "pt-BR" else text, language)


def agreement(root, language):
    tests = documents(root / "tests" / language, "*/*.yaml")
    house = house_of(tests.values())
    graph, intents = grammar_from(root, language, house), hassil_intents(root, language, house)

    def by_hassil(text):
        if found := recognize_best(text, intents, best_slot_name="name"):
            slots = {name: entity.value for name, entity in found.entities.items()}
            return meaning(found.intent.name, slots, language)
        return None

    texts = [text for own in tests.values() for test in own["tests"] for text in test["sentences"]]
    right = passed_on = 0
    for text in texts:
        words, expected = said(text, language).split(), by_hassil(text)
        intent, slots, written = understood(words, graph.rules)
        found = meaning(intent, slots, language)
        right += (is_right := in_graph(graph, words) and found == expected)
        passed_on += (is_same := by_hassil(written or " ".join(words)) == expected)
        if not (is_right and is_same):
            print(f"  {text!r}: {found}, written {written!r}; hassil has {expected}")
    print(
        f"{language}: {right} of {len(texts)} sentences have hassil's intent and slots, "
        f"and hassil finds them in the written form of {passed_on}. {len(graph.arcs):,} arcs."
    )
    return house


def in_graph(graph, words):
    """`accepts`, where any words may pass for free text."""
    reached = [graph.start()]
    for index, word in enumerate(words):
        before = {node: 0.0 for nodes in reached for node in nodes}
        reached.append(graph.advance(reached[index], word) | graph.advance(before, "..."))
    return graph.end(reached[-1]) > -float("inf")


def names(count, seed):
    """Made-up, so that each word has to be pronounced by rule."""
    draw = random.Random(seed)

    def word():
        return "".join(draw.choice("bdfgklmnpstvz") + draw.choice("aeiou") for _ in range(3))

    return [f"{word()} {word()}" for _ in range(count)]


def readiness(model, title, grammar, lists):
    start, cpu = time.perf_counter(), time.process_time()
    model.with_grammar(grammar, lists).prepare()
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    print(f"{title}: ready in {seconds:.2f} s, with {cpu:.2f} s of CPU time.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("intents", type=Path)
    parser.add_argument("--model")
    options = parser.parse_args()
    house = agreement(options.intents, "en")
    agreement(options.intents, "pt-BR")
    if options.model:
        model = asr.load(options.model)
        calls = "public <call> = (call | text) $name {name} [at (home | work)];"
        readiness(model, "The first grammar, of one name", calls, {"name": names(1, 0)})
        readiness(model, "1,000 names", calls, {"name": names(1000, 1)})
        readiness(model, "Home Assistant's English", options.intents, house)


if __name__ == "__main__":
    main()
