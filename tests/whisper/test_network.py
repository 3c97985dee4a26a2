"""Our Whisper against Transformers' own."""

import shutil

import numpy as np
import pytest
import torch
import transformers

import asr
from asr.decoding.whisper.heard import Heard
from asr.decoding.whisper.loading import load_whisper
from asr.decoding.whisper.tree import TokenTree
from asr.features.pretrained.padding import padded, summarised

SOUND = np.random.default_rng(0).normal(0, 0.1, 20_000).astype(np.float32)


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_scores_each_sequence_as_if_it_were_alone(seed, whisper, tiny_whisper):
    theirs = transformers.WhisperForConditionalGeneration.from_pretrained(tiny_whisper())
    extractor = transformers.WhisperFeatureExtractor(chunk_length=6)
    spectrum = extractor(SOUND, sampling_rate=16_000, return_tensors="pt").input_features
    draw, tree = np.random.default_rng(seed), TokenTree(whisper.steps(SOUND, is_exact=True))
    rows = [(*draw.integers(3, size=draw.integers(1, 7)).tolist(),) for _ in range(12)]
    tree.grow(rows[:5])
    tree.grow(rows[3:9])
    for row in rows:
        logits = theirs(spectrum, decoder_input_ids=torch.tensor([row])).logits[0, -1]
        assert tree.following(row) == pytest.approx(logits.log_softmax(0).tolist(), abs=1e-3)


def test_a_summary_of_few_kinds_of_keys_is_attended_to_as_they_all_are():
    torch.manual_seed(0)
    kinds = torch.randint(4, (300,))
    (keys, values), (own, queries) = torch.randn(2, 2, 4, 8)[:, :, kinds], torch.randn(2, 2, 5, 8)
    few_keys, few_values, bias = padded(own, own, summarised(keys, values))
    every = (torch.cat([own, part[:, 20:]], 1) for part in (keys, values))
    attend = torch.nn.functional.scaled_dot_product_attention
    torch.testing.assert_close(attend(queries, few_keys, few_values, bias), attend(queries, *every))


def test_a_model_of_one_language_is_told_none(tiny_whisper, whisper):
    english = load_whisper(tiny_whisper(is_multilingual=False)).vocabulary
    start, _, _, no_times = whisper.vocabulary.prompt("en")
    assert english.prompt("en-us") == english.prompt(None) == (start, no_times)


def test_an_unknown_language_is_refused_with_those_that_are_known(tiny_whisper):
    with pytest.raises(asr.AsrError, match=r"does not know the language 'xx'\. It knows en, pt\."):
        asr.load(tiny_whisper(), language="xx")


def test_a_folder_without_a_tokeniser_is_refused(tiny_whisper, tmp_path):
    shutil.copytree(tiny_whisper(), tmp_path / "m", ignore=shutil.ignore_patterns("tokenizer*"))
    with pytest.raises(asr.AsrError, match="has no tokeniser"):
        asr.load(tmp_path / "m")


def test_the_likeliest_language_is_detected(whisper):
    marks, tree = whisper.marks, TokenTree(whisper.steps(SOUND, is_exact=True))
    english, portuguese = tree.following((*marks["start"],))[[*marks["languages"].values()]]
    expected = "en" if english > portuguese else "pt"
    assert Heard(whisper, SOUND, None, is_exact=True).language == expected
