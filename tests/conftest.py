import functools
import multiprocessing
import site
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
from hydra import compose, initialize_config_dir
from omegaconf import DictConfig

from asr.runs import command, pipeline

WORDS = ["sim", "não", "quatro", "centro-oeste"]
TINY_DATA = [
    "data.vocabulary=[" + ",".join(f"'{word}'" for word in WORDS) + "]",
    "data.train_voices=10",
    "data.dev_voices=2",
    "data.test_voices=4",
]
QUICK_HYBRID = [
    "model=hybrid_mlp",
    "model.augment.copies=1",
    "model.mlp.hidden=[64]",
    "model.mlp.optimisation.epochs=3",
    "model.mlp.optimisation.examples_per_epoch=15000",
    "model.realign.optimisation.epochs=1",
]


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ASR_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("ASR_PRECISION", "float32")  # whatever the CPU; tests of bf16 ask for it
        torch.set_num_threads(1)  # tiny tensors gain nothing from more
        yield


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="session")
def configure():
    """Compose the training config from command-line overrides."""

    def composed(*overrides):
        with initialize_config_dir(str(command.CONF), version_base="1.3"):
            return compose("train", ["name=test", "trainer=cpu", *overrides])

    return composed


@pytest.fixture(scope="session")
def tiny_data():
    """Overrides that choose four synthetic words in sixteen voices."""
    return TINY_DATA


@pytest.fixture(scope="session")
def tiny_corpus():
    from asr.data.corpora.demo import demo

    return demo(WORDS, train_voices=10, dev_voices=2, test_voices=4)


@pytest.fixture(scope="session")
def train_tiny(configure, tmp_path_factory):
    """Train on the tiny corpus, and return the run folder and its metrics."""

    def trained(*overrides):
        folder = tmp_path_factory.mktemp("run")
        command.quieten()
        return folder, pipeline.train(configure(*TINY_DATA, f"run_dir={folder}", *overrides))

    return trained


@pytest.fixture(scope="session")
def quick_hybrid():
    return QUICK_HYBRID


@pytest.fixture(scope="session")
def hybrid_run(train_tiny):
    return train_tiny(*QUICK_HYBRID)[0]


@pytest.fixture
def noise_file(tmp_path):
    def written(name, seconds, rate=8000):
        noise = np.random.default_rng(0).normal(0, 0.1, round(seconds * rate))
        soundfile.write(tmp_path / name, noise, rate)
        return tmp_path / name

    return written


@pytest.fixture
def run_notebook(tmp_path, monkeypatch):
    """Run a notebook with more code in its parameters' cell. Give its text and count of figures."""
    import nbformat
    from nbclient import NotebookClient

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("OMP_NUM_THREADS", "1")

    def run(name, code):
        notebook = nbformat.read(Path(__file__).parents[1] / "notebooks" / name, as_version=4)
        assert any(cell.get("outputs") for cell in notebook.cells)  # for readers who do not run it
        [parameters] = [c for c in notebook.cells if "parameters" in c.metadata.get("tags", [])]
        parameters.source += f"\n{code}"
        NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
        outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
        text = "".join(output.text for output in outputs if output.get("name") == "stdout")
        return text, sum("image/png" in output.get("data", {}) for output in outputs)

    return run


@pytest.fixture(scope="session")
def tiny_encoder(tmp_path_factory):
    """Encoders with random weights, in folders as Transformers writes them."""
    import transformers

    @functools.cache
    def saved(kind):
        torch.manual_seed(0)
        if kind == "whisper":
            sizes = {"d_model": 32, "encoder_layers": 3, "encoder_ffn_dim": 32, "decoder_layers": 1}
            heads = {"encoder_attention_heads": 2, "decoder_attention_heads": 2}
            tokens = {"vocab_size": 8, "pad_token_id": 0, "bos_token_id": 1, "eos_token_id": 2}
            config = transformers.WhisperConfig(
                **sizes,
                **heads,
                **tokens,
                decoder_ffn_dim=8,
                max_source_positions=300,
                init_std=0.1,
            )
        else:
            config = transformers.AutoConfig.for_model(
                "wav2vec2" if kind == "xls-r" else kind,
                hidden_size=16,
                num_hidden_layers=3,
                num_attention_heads=2,
                intermediate_size=16,
                conv_dim=[8] * 7,
                num_conv_pos_embeddings=8,
                num_conv_pos_embedding_groups=2,
                do_stable_layer_norm=kind == "xls-r",
                feat_extract_norm="layer" if kind == "xls-r" else "group",
            )
        model = transformers.AutoModel.from_config(config)
        if kind == "whisper":  # or the positions would drown the sound
            model.encoder.embed_positions.weight.data *= 0.02
        model.save_pretrained(folder := tmp_path_factory.mktemp(kind))
        (folder / "README.md").write_text("---\nlicense: mit\n---\n")
        return str(folder)

    return saved


@pytest.fixture(scope="session")
def tiny_whisper(tmp_path_factory):
    """A whole Whisper with random weights, whose tokeniser knows bytes and a few words."""
    import tokenizers
    import transformers

    marks = "endoftext startoftranscript en pt transcribe notimestamps"
    bytewise = tokenizers.pre_tokenizers.ByteLevel(add_prefix_space=False)
    tokens = tokenizers.Tokenizer(tokenizers.models.BPE())
    tokens.pre_tokenizer, tokens.decoder = bytewise, tokenizers.decoders.ByteLevel()
    trainer = tokenizers.trainers.BpeTrainer(vocab_size=320, initial_alphabet=bytewise.alphabet())
    tokens.train_from_iterator([" sim não quatro Sim turn on the light timer 25 minutes"], trainer)
    tokens.add_special_tokens([f"<|{mark}|>" for mark in marks.split()])
    end = tokens.token_to_id("<|endoftext|>")

    @functools.cache
    def saved(is_multilingual=True):
        torch.manual_seed(0)
        sizes = {
            f"{part}_{name}": size
            for part in ("encoder", "decoder")
            for name, size in {"layers": 2, "attention_heads": 2, "ffn_dim": 32}.items()
        }
        config = transformers.WhisperConfig(
            **sizes,
            **dict.fromkeys(("pad_token_id", "bos_token_id", "eos_token_id"), end),
            decoder_start_token_id=end + 1,
            vocab_size=tokens.get_vocab_size(),
            d_model=32,
            max_source_positions=300,
            max_target_positions=48,
            begin_suppress_tokens=[end],
            init_std=0.2,
        )
        model = transformers.WhisperForConditionalGeneration(config)
        model.generation_config = transformers.GenerationConfig(
            is_multilingual=is_multilingual, begin_suppress_tokens=[end]
        )
        model.save_pretrained(folder := tmp_path_factory.mktemp("whisper"))
        transformers.PreTrainedTokenizerFast(tokenizer_object=tokens).save_pretrained(folder)
        return str(folder)

    return saved


@pytest.fixture(scope="session")
def on_stand_in():
    """Call a function of devices/on_stand_in.py by its name, in a process of its own."""
    code = "getattr(__import__('on_stand_in'), name)(*arguments, **options)"
    context, folder = multiprocessing.get_context("spawn"), str(Path(__file__).with_name("devices"))
    with ProcessPoolExecutor(1, context, site.addsitedir, [folder]) as pool:

        def called(name, *arguments, **options):
            values = {"name": name, "arguments": arguments, "options": options}
            return pool.submit(eval, code, values).result()

        yield called


@pytest.fixture(scope="session")
def shrunk():
    """Lower every size and duration of a config's training, and keep all its stages."""
    most = {"epochs": 1, "examples_per_epoch": 600, "batch_size": 200, "width": 16, "hidden": 16}
    most |= {"iterations": 3, "rounds": 1, "components": 2, "copies": 1, "count": 2, "takes": 1}
    most |= {"dims": 12, "size": 16, "depth": 3}

    def shrink(settings):
        for key, value in settings.items_ex(resolve=False):
            if isinstance(value, DictConfig):
                shrink(value)
            elif key in most and (type(value) is int or key == "examples_per_epoch"):
                settings[key] = min(most[key], most[key] if value is None else value)

    def smaller(config):
        shrink(config.model)
        shrink(config.data)
        return config

    return smaller
