import shutil

import espeakng_loader
import numpy as np
import pytest

from asr.errors import AsrError
from asr.media.synthesis import SAMPLE_RATE, Voice, synthesiser
from asr.text.pronunciation.espeak import ipa_phones


def speak(text, voice):
    with synthesiser() as say:
        return say(text, voice)


def test_speech_is_repeatable_whatever_came_between():
    voice = Voice(variant="f2")
    first = speak("sagitário", voice)
    speak("outra coisa", Voice("pt", "m1", rate=300))
    np.testing.assert_array_equal(speak("sagitário", voice), first)
    assert 0.5 < len(first) / SAMPLE_RATE < 1.5
    assert 0.05 < np.abs(first).max() < 1


def test_every_part_of_a_voice_counts():
    voices = [Voice(), Voice("pt"), Voice(variant="f1"), Voice(rate=120), Voice(pitch=80)]
    assert len({speak("sete", voice).tobytes() for voice in voices}) == len(voices)


def test_text_is_never_markup():
    assert len(speak('um <break time="20s"/> dois', Voice())) < 10 * SAMPLE_RATE
    # As a phoneme, w would be far shorter than the letter's name.
    assert np.count_nonzero(speak("[[w]]", Voice())) > 0.8 * np.count_nonzero(speak("w", Voice()))
    np.testing.assert_array_equal(speak("um\0\x0150S", Voice()), speak("um  50S", Voice()))


def test_text_is_never_markup_when_asking_for_phones():
    odd = ["[[w]]", "[\x02w]]", "um\0\x0150S\udce7", "<b>um"]
    assert ipa_phones(odd, "pt-pt") == ipa_phones(["w", "w", "um 50S", "< b > um"], "pt-pt")


def test_works_when_installed_under_a_long_path(tmp_path, monkeypatch):
    expected = speak("sete", Voice())
    data = tmp_path / ("long" * 60) / "espeak-ng-data"
    shutil.copytree(espeakng_loader.get_data_path(), data)
    monkeypatch.setattr(espeakng_loader, "get_data_path", lambda: str(data))
    np.testing.assert_array_equal(speak("sete", Voice()), expected)


@pytest.mark.parametrize(
    ("voice", "cause"),
    [(Voice("xx"), "language 'xx'"), (Voice(variant="xx"), "variant 'xx'"), (Voice(rate=5), "80")],
)
def test_an_impossible_voice_is_an_error(voice, cause):
    with pytest.raises(AsrError, match=cause):
        speak("um", voice)
