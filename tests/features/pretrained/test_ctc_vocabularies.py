"""Language adapters, phones and letters' case, against Transformers on tiny random models."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
import transformers
from safetensors.torch import save_file

import asr
from asr.data.utterance import Utterance
from asr.text.adapter_names import adapter_for

SPECIAL = ["<pad>", "<s>", "</s>", "<unk>"]
LETTERS = {
    "eng": [*SPECIAL, *"|thecas"],
    "por": [*SPECIAL, *"|simnãodt"],
    "abi": [*SPECIAL, *"|abi"],
    "srp-script_latin": [*SPECIAL, *"|dane"],
    "srp-script_cyrillic": [*SPECIAL, *"|дане"],
}
PHONES = [*SPECIAL, "tʃ", "t", "ʃ", "iː", "z", "aɪ", "a", "ɪ"]
SOUND = np.random.default_rng(0).normal(0, 0.1, 16000).astype(np.float32)


def network(tokens, **settings):
    sizes = {"hidden_size": 16, "num_hidden_layers": 1, "num_attention_heads": 2}
    sizes |= {"intermediate_size": 16, "conv_dim": [8] * 7, "num_conv_pos_embeddings": 8}
    model = transformers.Wav2Vec2ForCTC(
        transformers.Wav2Vec2Config(
            **sizes, **settings, vocab_size=len(tokens), initializer_range=0.5
        )
    )
    usual = model.eval()(10 * torch.from_numpy(SOUND)[None]).logits[0].mean(0)
    model.lm_head.bias.data -= usual.detach()  # so that every token has its turn
    model.lm_head.bias.data[1:4] = -100  # Transformers would print these tokens
    return model


def numbered(tokens):
    return {token: unit for unit, token in enumerate(tokens)}


def saved(folder, model, vocabulary, kind=transformers.Wav2Vec2CTCTokenizer, **settings):
    model.save_pretrained(folder)
    (folder / "vocab.json").write_text(json.dumps(vocabulary))
    kind(str(folder / "vocab.json"), **settings).save_pretrained(folder)
    return folder


def read_by_transformers(folder, model, **language):
    inputs = transformers.Wav2Vec2FeatureExtractor()(
        SOUND, sampling_rate=16000, return_tensors="pt"
    )
    units = model.eval()(inputs.input_values).logits[0].argmax(1)
    words = transformers.AutoTokenizer.from_pretrained(folder, **language).decode(units).split()
    assert words
    return words


def words_of(model):
    frames = model.front_end.extract([torch.from_numpy(SOUND)])[0]
    return model.decode(frames, Utterance(Path("noise"))).text.split()


@pytest.fixture(scope="module")
def mms(tmp_path_factory):
    torch.manual_seed(0)
    folder = tmp_path_factory.mktemp("mms")
    for language, tokens in reversed(LETTERS.items()):
        model = network(tokens, adapter_attn_dim=4, do_stable_layer_norm=True)
        own = {k: v for k, v in model.state_dict().items() if "adapter" in k or "lm_head" in k}
        save_file(own, folder / f"adapter.{language}.safetensors")
    vocabulary = {language: numbered(tokens) for language, tokens in LETTERS.items()}
    return saved(folder, model, vocabulary, target_lang="eng")


def read_with_adapter(folder, adapter):
    model = transformers.Wav2Vec2ForCTC.from_pretrained(folder)
    model.load_adapter(adapter)
    return read_by_transformers(folder, model, target_lang=adapter)


@pytest.mark.parametrize(
    ("language", "adapter", "code"),
    [
        (None, "eng", "en"),
        ("pt-br", "por", "pt-br"),
        ("por", "por", "pt"),
        ("abi", "abi", "abi"),
        ("srp-script_cyrillic", "srp-script_cyrillic", "sr"),
    ],
)
def test_the_language_chooses_the_adapter(language, adapter, code, mms):
    model = asr.load(mms, language=language)
    assert (words_of(model), model.language) == (read_with_adapter(mms, adapter), code)


def test_a_saved_copy_keeps_its_adapter_and_refuses_another(mms, tmp_path):
    asr.load(mms, language="pt").save(tmp_path)
    assert words_of(asr.load(tmp_path, language="pt-br")) == read_with_adapter(mms, "por")
    with pytest.raises(asr.AsrError, match=r"no adapter for the language 'en'\. It has por"):
        asr.load(tmp_path, language="en")


def test_a_language_that_is_set_in_the_folder_swaps_more_than_the_letters(mms, tmp_path):
    shutil.copytree(mms, folder := tmp_path / "mms")
    path = folder / "tokenizer_config.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"target_lang": "por"}))
    assert words_of(asr.load(folder)) == read_with_adapter(mms, "por")
    (folder / "adapter.por.safetensors").unlink()
    with pytest.raises(asr.AsrError, match=r"adapter\.por\.safetensors cannot be found"):
        asr.load(folder)


def test_a_language_that_only_mms_knows_takes_a_grammar(mms):
    model = asr.load(mms, language="abi").with_grammar(["baba"]).with_search(threshold=0)
    assert words_of(model) == ["baba"]


def test_a_code_with_several_adapters_lists_them():
    with pytest.raises(asr.AsrError, match="Choose srp-script_cyrillic, srp-script_latin"):
        adapter_for("sr", LETTERS)


def test_do_lower_case(tmp_path):
    model = network(tokens := [*SPECIAL, *"|SIMNÃO"])
    saved(tmp_path, model, numbered(tokens), do_lower_case=True)
    assert words_of(asr.load(tmp_path)) == read_by_transformers(tmp_path, model)
    assert asr.load(tmp_path).hmms.with_words(["NÃO"]).lexicon["NÃO"] == [[*"não"]]


@pytest.fixture(scope="module")
def phonemes(tmp_path_factory):
    torch.manual_seed(0)
    kind = transformers.Wav2Vec2PhonemeCTCTokenizer
    folder = tmp_path_factory.mktemp("phonemes")
    return saved(folder, network(PHONES), numbered(PHONES), kind, do_phonemize=False)


def test_phones_are_read_whole_also_once_saved(phonemes, tmp_path):
    expected = read_by_transformers(
        phonemes, transformers.AutoModelForCTC.from_pretrained(phonemes)
    )
    assert max(map(len, expected)) > 1
    asr.load(phonemes).save(tmp_path)
    assert words_of(asr.load(phonemes)) == words_of(asr.load(tmp_path)) == expected


def test_words_get_their_phones_from_the_language_or_a_lexicon(phonemes):
    def phones(model, text):
        words = model.align(SOUND, text, strict=True, sample_rate=16000).words
        return [[phone.phone for phone in word.phones] for word in words]

    model, english = asr.load(phonemes), asr.load(phonemes, language="en-us")
    assert phones(english, "cheese ties") == [["tʃ", "iː", "z"], ["t", "aɪ", "z"]]
    assert phones(model.with_lexicon({"tut": "t t ʃ"}), "tut") == [["t", "t", "ʃ"]]
    assert phones(model, "tʃ iː") == [["tʃ"], ["iː"]]
    assert words_of(english.with_grammar(["cheese"]).with_search(threshold=0)) == ["cheese"]
    with pytest.raises(asr.AsrError, match=r"has none for cheese\. Give the language"):
        model.with_grammar(["cheese"])
