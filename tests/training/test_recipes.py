"""Every recipe and its main variants learn four words, and are the same once saved and loaded."""

import pytest

import asr
from asr.scoring.hypotheses import read_hypotheses

QUICK = "model.mlp.optimisation.epochs=4 model.mlp.optimisation.examples_per_epoch=2000"
CLASSIC = "optimisation@model.mlp.optimisation=backpropagation model.mlp.optimisation.epochs=12"
SMALL = "model.emissions.family.size=16"
RECIPES = [
    f"model=discrete_hmm {SMALL} durations=histogram",
    f"model=discrete_hmm {SMALL} model.emissions.family.distortion=gaussian",
    f"model=semicontinuous_hmm {SMALL} model.emissions.family.covariance=full durations=gamma",
    f"model=tied_gmm_hmm {SMALL} durations=laplace model.durations.weight=automatic",
    "model=gmm_hmm model.emissions.streams=true model.topology.ending=any",
    "model=gmm_hmm model.em.algorithm=viterbi model.emissions.family.assignment=nearest",
    "model=combined_hmm",
    f"model=discrete_hmm {SMALL} language=pt-br model.context=null durations=gaussian",
    "model=gmm_hmm model.resize=null model.topology.states_by_word={sim:5}",
    f"model=word_mlp {QUICK}",
    f"model=word_mlp {CLASSIC} model.mlp.hidden=[20]",
    f"model=mlp_rescorer {QUICK} model.mlp.optimisation.learning_rate=0.05",
    f"model=mlp_rescorer {CLASSIC} model/emissions=discrete {SMALL} durations=laplace "
    "model.mlp.separate_durations=true model.mlp.normalisation=ratio",
    f"model=mlp_segmenter {QUICK} model.mlp.alignments=3 model.mlp.weighting=exponential",
    f"model=hybrid_mlp_per_word {QUICK}",
    f"model=hybrid_tdnn model.augment=null model.tdnn.width=32 {QUICK.replace('mlp', 'tdnn')} "
    "model.tdnn.optimisation.batch_size=64 sequence=mmi "
    "model.mmi.optimisation.examples_per_epoch=3000",
    "model=gmm_hmm features.normalisation.memory=0.995 model.em.components=1 "
    "+model.grow._target_=asr.training.stages.mixtures.grow_mixtures +model.grow.components=4",
    f"model=word_mlp {QUICK} features=kaldi_fbank",
    f"experiment=thesis_discrete {SMALL}",
]


@pytest.mark.parametrize("recipe", RECIPES)
def test_recipe(recipe, train_tiny, tiny_corpus):
    folder, metrics = train_tiny(*recipe.split())
    assert metrics["test"]["wer"] < 20  # chance is 75
    recognizer = asr.load(folder / "model")
    expected = [result.hypothesis for result in read_hypotheses(folder / "hypotheses.csv")]
    assert [
        recognizer.transcribe(utterance.path).text for utterance in tiny_corpus.test
    ] == expected
