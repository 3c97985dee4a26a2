import json
import subprocess
import sys

import huggingface_hub.constants
import pytest
import torch
import transformers
from torch.nn.functional import layer_norm
from torch.testing import assert_close

from asr.data.utterance import Utterance
from asr.decoding.isolated import IsolatedWords
from asr.errors import AsrError
from asr.features.cache import cached_features
from asr.features.pretrained import hub
from asr.features.pretrained.packing import linear
from asr.features.pretrained.wav2vec2 import wav2vec2
from asr.features.pretrained.whisper import WhisperEncoder, whisper
from asr.recognition.recognizer import Recognizer

FAMILY = ["wav2vec2", "xls-r", "hubert", "wavlm"]


@pytest.fixture
def built(tiny_encoder):
    def front_end(kind, **settings):
        build = whisper if kind == "whisper" else wav2vec2
        return build(name=tiny_encoder(kind), **{"layer": 2, "precision": "float32"} | settings)

    return front_end


@torch.no_grad()
def test_the_real_whisper_gives_what_transformers_does_on_30_seconds():
    ours, sound = (
        whisper(name="openai/whisper-tiny", layer=2, precision="float32"),
        torch.randn(480_000) / 9,
    )
    spectra = transformers.WhisperFeatureExtractor()(
        sound.numpy(), sampling_rate=16000, return_tensors="pt"
    )
    theirs = transformers.WhisperModel.from_pretrained("openai/whisper-tiny").encoder
    expected = theirs(spectra.input_features, output_hidden_states=True).hidden_states[2][0]
    assert_close(ours.encode([ours.log_mel(sound)])[0], expected, atol=1e-3, rtol=1e-3)
    assert (ours.origin["licence"], len(ours.origin["revision"])) == ("apache-2.0", 40)


@pytest.mark.parametrize("kind", FAMILY)
@torch.no_grad()
def test_the_wav2vec2_family_gives_the_chosen_layer(kind, built, tiny_encoder):
    sound = layer_norm(torch.randn(9000), (9000,))
    theirs = transformers.AutoModel.from_pretrained(tiny_encoder(kind))
    expected = theirs(sound[None], output_hidden_states=True).hidden_states[2][0]
    ours = built(kind)
    assert_close(ours.extract([sound / 50])[0], layer_norm(expected, (16,)), atol=1e-4, rtol=1e-4)
    assert (ours.hop, ours.window, len(ours.layers)) == (0.02, 0.025, 2)


@pytest.mark.parametrize("kind", ["whisper", *FAMILY])
def test_batches_levels_and_saving_change_nothing(kind, built, tmp_path):
    front_end, sounds = built(kind, mean_share=0.5), [torch.randn(n) for n in (5000, 400, 3333)]
    Recognizer(front_end, IsolatedWords()).save(tmp_path / "model")
    loaded = Recognizer.load(tmp_path / "model").front_end
    for sound, frames in zip(sounds, front_end.extract(sounds), strict=True):
        assert len(frames) == (len(sound) - front_end.width) // 320 + 1
        assert_close(loaded.extract([sound / 100])[0], frames, atol=2e-3, rtol=1e-3)
    assert loaded.identity() == front_end.identity()
    assert loaded.source.origin["licence"] == "mit"


@torch.no_grad()
def test_a_packed_layer_equals_the_plain_one_also_after_its_weights_change():
    layer, values = torch.nn.Linear(20, 30), torch.randn(7, 20)
    for _ in range(2):
        assert_close(linear(layer, values), layer(values))
        with torch.autocast("cpu", torch.bfloat16, cache_enabled=False):
            assert_close(linear(layer, values), layer(values), atol=0.02, rtol=0.02)
        assert_close(linear(layer, values), layer(values))
        layer.weight.copy_(2 * layer.weight.half())  # which is packed in half the bytes


@pytest.mark.parametrize("kind", ["whisper", "wav2vec2"])
def test_bf16_is_close(kind, built):
    sound = torch.randn(8000)
    exact, rough = (built(kind, precision=p).extract([sound])[0] for p in ("float32", "bf16"))
    assert rough.dtype == torch.float32
    assert 0 < (exact - rough).std() < 0.05


@pytest.mark.parametrize(
    ("has_bf16", "chosen", "expected"),
    [
        (True, "", "bf16"),
        (False, "", "float32"),
        (True, "float32", "float32"),
        (False, "bf16", "bf16"),
    ],
)
def test_auto_follows_the_cpu_unless_told(has_bf16, chosen, expected, built, monkeypatch):
    monkeypatch.setattr(torch.cpu, "get_capabilities", lambda: {"avx512_bf16": has_bf16}, False)
    monkeypatch.setenv("ASR_PRECISION", chosen)
    sound = torch.randn(8000)
    found, wanted = (built("whisper", precision=p).extract([sound])[0] for p in ("auto", expected))
    assert torch.equal(found, wanted)


@pytest.mark.parametrize("frames", [247, 248, 249, 250, 251, 371, 372, 1000])
def test_long_sound_loses_and_moves_no_frame_at_the_joins(frames, built):
    front_end = built("whisper")
    front_end.positions.zero_()
    for layer in front_end.layers:  # so that a frame depends only on the sound near it
        layer.mixing.weight.zero_()
    sound = torch.randn(320 * frames + 77).clamp(-2, 2)
    (whole,) = front_end.extract([sound])
    assert len(whole) == frames
    for first in range(0, frames - 60, 50):
        (near,) = front_end.extract([sound[320 * first :][: 320 * 60]])
        assert (whole[first + 5 : first + 55] - near[5:55]).abs().mean() < 0.02


def test_the_fitted_frames_are_white_and_other_settings_share_the_encoders_work(
    built, tiny_corpus, monkeypatch
):
    front_end = built("whisper", dims=8, mean_share=0.5).fit(tiny_corpus.train)
    monkeypatch.setattr(WhisperEncoder, "encode", None)
    frames = torch.cat([e.frames for e in cached_features(front_end, tiny_corpus.train)])
    assert_close(frames.T.cov(), torch.eye(8), atol=0.01, rtol=0)
    assert_close(frames.mean(0), torch.zeros(8), atol=0.01, rtol=0)
    assert built("whisper", dims=4).fit(tiny_corpus.train).matrix.shape == (4, 33)
    monkeypatch.undo()
    spoken = Utterance(tiny_corpus.train[0].path)
    direct = front_end.frames_of([front_end.read(spoken)])[0]
    assert_close(direct, frames[: len(direct)], atol=1e-3, rtol=1e-3)


def test_a_whisper_model_loads_without_transformers(built, tmp_path):
    Recognizer(built("whisper"), IsolatedWords()).save(tmp_path / "model")
    script = "import asr, sys; asr.load(sys.argv[1]); print('transformers' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "False\n"


def test_a_folder_cannot_name_code_to_fetch(built, tmp_path):
    Recognizer(built("wav2vec2"), IsolatedWords()).save(tmp_path / "model")
    description = json.loads((path := tmp_path / "model/model.json").read_text())
    config = description["recognizer"]["arguments"]["front_end"]["arguments"]["config"]
    config |= {"attn_implementation": "./absent", "auto_map": {"AutoModel": "absent.Model"}}
    path.write_text(json.dumps(description))
    assert not {"attn_implementation", "auto_map"} & {*Recognizer.load(tmp_path).front_end.config}


def test_mistakes_are_named(built, tiny_encoder, tmp_path, monkeypatch):
    with pytest.raises(AsrError, match="layers 1 to 3, not 4"):
        built("whisper", layer=4)
    with pytest.raises(AsrError, match="is a hubert model, not whisper"):
        whisper(name=tiny_encoder("hubert"))
    with pytest.raises(AsrError, match="Cannot read a pretrained model in"):
        whisper(name=str(tmp_path))
    monkeypatch.setattr(huggingface_hub.constants, "HF_HUB_OFFLINE", True)
    monkeypatch.setattr(hub.time, "sleep", None)
    with pytest.raises(AsrError, match=r"Cannot download openai/whisper-tiny.*features\.name=DIR"):
        whisper(name="openai/whisper-tiny", revision="0" * 40)


def test_a_broken_download_is_tried_again(tiny_encoder, monkeypatch):
    folder, failures = tiny_encoder("whisper"), [OSError("reset"), OSError("reset")]
    for loader in (transformers.AutoConfig, transformers.AutoModel):

        def flaky(_, original=loader.from_pretrained, **options):
            if failures:
                raise failures.pop()
            return original(folder, **options)

        monkeypatch.setattr(loader, "from_pretrained", flaky)
    monkeypatch.setattr(hub.time, "sleep", (waits := []).append)
    monkeypatch.setattr(hub, "_licence", lambda *_: None)
    assert whisper(name="openai/whisper-tiny").dims == 32
    assert waits == [1, 4]
