"""A synthetic corpus, so that everything can be tried with no recordings and no network."""

from collections.abc import Sequence

from asr.data.corpora.synthetic import synthesise_corpus
from asr.data.utterance import Corpus
from asr.errors import AsrError

# fmt: off
# The vocabulary of J. A. Martins's thesis (UNICAMP, 1997).
WORDS = (
    "zero", "um", "dois", "três", "quatro", "cinco", "seis", "sete", "oito", "nove", "meia",
    "sim", "não", "terminar", "repetir", "continuar", "voltar", "avançar", "certo", "errado",
    "opções", "ajuda",
    "norte", "nordeste", "sul", "sudeste", "centro-oeste",
    "áries", "touro", "câncer", "leão", "gêmeos", "virgem", "libra", "escorpião", "capricórnio",
    "sagitário", "aquário", "peixes",
    "horóscopo", "dólar", "real", "tempo", "esportes",
    "departamento", "divisão", "seção", "coordenação", "imagem", "voz",
)
# fmt: on


def demo(
    vocabulary: str | Sequence[str] = "words",
    train_voices: int = 30,
    dev_voices: int = 4,
    test_voices: int = 10,
) -> Corpus:
    """Isolated Portuguese words, each said once by each voice: a named list, or those given."""
    named = {"words": WORDS, "digits": WORDS[: WORDS.index("meia") + 1]}
    if isinstance(vocabulary, str) and vocabulary not in named:
        raise AsrError(
            f"The demo vocabulary is 'words', 'digits' or a list of words, not {vocabulary!r}."
        )
    words = named[vocabulary] if isinstance(vocabulary, str) else [str(word) for word in vocabulary]
    voices = {"train": train_voices, "dev": dev_voices, "test": test_voices}
    return synthesise_corpus("demo", dict.fromkeys(voices, words), voices)
