"""The named experiments with video, on drawn faces."""

import numpy as np
import pytest
import soundfile

import asr
from asr.runs import command, pipeline
from asr.tasks.calculator import machine, unaccented


@pytest.mark.parametrize(
    "name",
    [
        "experiment=grid_audio",
        "experiment=grid_audio_visual",
        "experiment=grid_feup",
        "experiment=grid_video",
    ],
)
def test_an_experiment_on_grid(name, configure, shrunk, faces, tmp_path):
    (tmp_path / "g.jsgf").write_text("public <s> = (ah | ee | oo) (ah | ee | oo);")
    places = f"data.root={faces}", f"lm.grammar={tmp_path}/g.jsgf", f"run_dir={tmp_path}/run"
    config = shrunk(configure(name, *places))
    for stage in ("network", "fusion"):
        if stage in config.model:
            config.model[stage].snrs = ["clean", 0]
    if name.endswith("feup"):  # the colour of a drawn mouth's inside also passes for lips
        config.model.lips.features.tracker = "face"
    command.quieten()
    assert pipeline.train(config)["test"]["words"] == 10
    model = asr.load(tmp_path / "run")
    assert model.front_end.watches == (not name.endswith("audio"))
    assert len(model.transcribe(faces / "test1.mp4").words) == 2


def take(studio, root, name, words, sizes, seed):
    """A sentence in the folders of Moura's corpus. Each word has its own chord and mouth."""
    # Words that are spelt alike take the same places in the grammar, so they are set far apart.
    order = {word: 29 * index % 68 for index, word in enumerate(machine("full").words)}
    random = np.random.default_rng(seed)
    # A word is heard only once, so it lasts whole pictures and the mouth rests after it.
    edges = np.cumsum([0.32, *(0.04 * (sizes[word] // 3 + 4) for word in words)]).round(2)
    times = np.arange(round((edges[-1] + 0.3) * studio.rate)) / studio.rate
    sound, shapes = random.normal(0, 0.002, len(times)), np.tile([0.14, 0.0], (len(times), 1))
    lines = ["-Base de Dados-", "Frase:", unaccented(" ".join(words)), "%"]
    for word, start, end in zip(words, edges, edges[1:] - 0.12, strict=False):
        inside, (low, high) = (start - 1e-6 < times) & (times < end - 1e-6), divmod(order[word], 9)
        for hertz in (250 + 130 * low, 1400 * 1.13**high):
            sound[inside] += 0.1 * np.sin(2 * np.pi * hertz * times[inside])
        shapes[inside] = 0.06 + 0.022 * low, 0.02 + 0.012 * high
        clock = [f"{time:05.2f}".replace(".", ":") for time in (start, end)]
        lines.append(f"{unaccented(word)} [{','.join(clock)}]")
    pictures = [studio.face((80, 20), 150, shape) for shape in shapes[:: studio.rate // 25]]
    paths = [root / f"{kind.upper()} FILES" / f"{name}.{kind}" for kind in ("avi", "wav", "txt")]
    for path in paths:
        path.parent.mkdir(exist_ok=True, parents=True)
    soundfile.write(paths[1], sound, studio.rate)
    paths[2].write_text("\n".join(lines))
    return studio.film(paths[0], pictures, sound=sound)


def test_mouras_calculator_from_his_files_to_a_value(studio, configure, tmp_path, capsys):
    small = "model.codebook.size=128 model.codebook.rounds=1 model.seed.depth=7 data.dev_fraction=0"
    small += " +model.seed.floor=1e-3 model.fusion.weight=0.85"  # his weight in quiet
    places = f"data.root={tmp_path}/videos", f"run_dir={tmp_path}/run"
    config = configure("experiment=calculator_audio_visual", *places, *small.split())
    sizes, words = config.model.topology.states_by_word, machine("full").words
    for index, own in enumerate(np.array_split(np.random.default_rng(0).permutation(words), 4)):
        take(studio, tmp_path / "videos", f"01022005_01_{index:02}", own.tolist(), sizes, index)
    command.quieten()
    pipeline.train(config)
    told = capsys.readouterr().err
    assert "on 4 recordings" in told
    assert "start is flat" not in told

    model = asr.load(tmp_path / "run")
    assert (model.front_end.audio.dims, model.front_end.video.dims) == (26, 26)
    assert len(model.hmms.states_of("quatrocentos")) == 32
    said = ["dois", "mais", "raiz", "cúbica", "de", "vinte", "e", "sete", "igual", "a"]
    video = take(studio, tmp_path / "new", "a", said, sizes, 9)
    expected = {"expression": "2 + cbrt(27)", "value": 5, "error": None}
    assert model.transcribe(video).meaning == expected
    lips = model.acoustic.replace(weights=model.acoustic.weights.fixed(0.0))
    # One sight of each word is too little for the whole grammar, but enough to choose among these.
    few = "(dois | três) (mais | vezes) raiz (cúbica | quadrada) de vinte e (sete | nove) igual a"
    reader = model.replace(acoustic=lips).with_grammar(f"public <s> = {few};")
    assert reader.transcribe(video).best_guess.text == " ".join(said)
