from asr.hmm import speller
from asr.hmm.hmm_set import SILENCE, HmmSet, left_to_right
from asr.hmm.speller import Speller


def test_english_function_words_also_get_their_weak_forms():
    found = Speller({"the": [["Z", "IY"]]}, "en-arpabet")(["a", "cat", "the"])
    assert found == {"a": [["EY"], ["AH"]], "cat": [["K", "AE", "T"]], "the": [["Z", "IY"]]}


def test_many_words_are_spelled_together_and_only_the_impossible_are_left_out(monkeypatch):
    calls, pronounce = [], speller.pronounce
    monkeypatch.setattr(speller, "pronounce", lambda *given: calls.append(1) or pronounce(*given))
    hmms = HmmSet(
        {}, [SILENCE, "a", "b"], [1] * 3, left_to_right([1] * 3), speller=Speller({}, "letters")
    )
    words = [f"{number:b}".replace("0", "a").replace("1", "b") for number in range(1000)]
    assert hmms.with_words([*words[:700], "abc", *words[700:]], skip_unknown=True).words == words
    assert len(calls) < 30
