import os
import unicodedata
from pathlib import Path

import pytest

from asr.text.normalisation import normalise
from asr.text.reading import read_text


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("“Olá”, disse — já é terça-feira!", "olá disse já é terça-feira"),
        ("QUINTA-FEIRA, copo d’água", "quinta-feira copo d'água"),
        ("23, 14 e 0", "vinte e três quatorze e zero"),
        ("1.234 e 3,05", "mil duzentos e trinta e quatro e três vírgula zero cinco"),
        ("2 pessoas e 2 carros", "duas pessoas e dois carros"),
        ("200 mil vagas", "duzentas mil vagas"),
        ("2.002.000 pessoas", "dois milhões e duas mil pessoas"),
        ("o 6º, a 21ª e o 1° lugar", "o sexto a vigésima primeira e o primeiro lugar"),
        ("R$ 1,50", "um real e cinquenta centavos"),
        ("R$ 0,01 ou R$10,00", "um centavo ou dez reais"),
        ("US$ 2,5 bilhões", "dois vírgula cinco bilhões de dólares"),
        ("R$ 1 mi e 5 €", "um milhão de reais e cinco euros"),
        ("7,5%", "sete vírgula cinco por cento"),
        ("1.000.000%", "um milhão por cento"),
        ("às 21h30, 1h ou 12:00", "às vinte e uma horas e trinta minutos uma hora ou doze horas"),
        ("1/5/2018", "primeiro de maio de dois mil e dezoito"),
        ("2018-05-02 e 25/12", "dois de maio de dois mil e dezoito e vinte e cinco de dezembro"),
        ("80 km/h, 1 kg, -3°C", "oitenta quilômetros por hora um quilo menos três graus celsius"),
        ("O Sr. e a Dra. Lima, art. 5, nº 2", "o senhor e a doutora lima artigo cinco número dois"),
        ("os E.U.A., a CBF e o PMDB-SP", "os eua a cbf e o pmdb sp"),
        ("século XIX, covid-19, 4G", "século dezenove covid dezenove quatro g"),
        (" ... ", ""),
    ],
)
def test_brazilian(written, spoken):
    assert normalise(written) == spoken
    assert normalise(unicodedata.normalize("NFD", written)) == spoken
    assert normalise(spoken) == spoken


def test_european_number_words():
    assert normalise("16, 14 e 0,20 €", "pt-pt") == "dezasseis catorze e vinte cêntimos"


def test_other_languages_only_lose_case_and_punctuation():
    assert normalise("Dr. Who's 2 well-known cats!", "nl") == "dr who's 2 well-known cats"
    assert normalise("हिन्दी।", "hi") == "हिन्दी"


@pytest.mark.corpora
def test_corpus_words_keep_their_spelling():
    words = read_text(Path(os.environ["ASR_CORPORA"], "falabrasil/vocabulary.txt")).split()
    assert [normalise(word.upper()) for word in words] == words
