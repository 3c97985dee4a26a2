"""Ordered rewrite rules from Brazilian Portuguese spelling to phones.

On the way, ' precedes the stressed vowel, ç is an s that never voices, T and D are the
affricates, and the other capitals, j, w and ~ mean what they do in the phone set.
"""

import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

_Rules = list[tuple[str, str | Callable[[re.Match[str]], str]]]

_VOWELS = "aeiouáéíóúâêôãõEO"
_CLASSES = {
    "<V>": f"[{_VOWELS}]",
    "<C>": "[bcçdfgklmnpqrstvxzSZLJRXTD]",
    "<front>": "[eiéíê]",
    "<voiced>": "[bdgvzZlmnLJRD]",
}

_FOREIGN_SPELLINGS: _Rules = [
    (r"y", "i"),
    (r"w", "u"),
    (r"s?[cs]h(?![rl])", "S"),
    (r"ph", "f"),
    (r"ck", "k"),
    (r"(?<=in)g$", ""),
    (r"([bdfgklmnptvz])\1|cc(?!<front>)", lambda match: match[0][0]),
    (r"^s(?=[cklmnpt])(?!c<front>)", "is"),
]

# x is S but for the prefix ex- and learned stems.
_X: _Rules = [
    (r"^ex$", "êx"),
    (r"x(?=c<front>|s)", ""),
    (r"^((?:in|co|pre|re(?=e))?h?[eê])x(?=<V>)", r"\1z"),
    (r"(?:(?<=^[st])|(?<=[ne]t))ex(?=t[aeo]s?$)", "ês"),
    (r"(?<=[eê])x(?=<C>)|(?<=^ê)x$", "s"),
    (r"(pr[oó]|m[aá](?=xim)|au(?=x[ií]l)|trou(?=xe)|sinta(?=xe))x(?=[ieí])", r"\1ç"),
    (r"(fi|fl[eéu]|ple|ne|nde|se|t[oó]|^[oó]|ó|do|sa|mar|l[eé]|ma(?=xil)|bo(?=xe))x", r"\1kç"),
    (r"(?:(?<=[oá])|(?<=^a))x(?=[ií](?!nh))|x(?=<C>|$)", "kç"),
    (r"x", "S"),
]

_CONSONANTS: _Rules = [
    (r"lh", "L"),
    (r"nh", "J"),
    (r"j|g(?=<front>)", "Z"),
    (r"ss|s?c(?=<front>)|sç", "ç"),
    # The stems that lost their trema in the 2009 spelling reform.
    (
        r"((?:fre|se|[çc]in|elo|delin)q(?=u[eê]n|uestr|uel)|tranq(?=u[ií])|^eq(?=uin|uest|uid)|^q(?=uinq)"
        r"|(?:^a|^en?Sa|^un)g(?=ue)|(?:lin|lín|pin|bi|ti)g(?=u[ií]|ue$)|sang(?=u[ií]n))u",
        r"\1ü",
    ),
    (r"(?<=[qg])u(?=<front>)", ""),
    (r"(?<=[qg])(?:ü|u(?=[aáâãoóôõ]))", "w"),
    (r"ü", "u"),
    (r"[cq]", "k"),
    (r"rr|^r|(?<=[nls])r", "R"),
    (r"(?<=<V>)s(?=<V>)|(?<=tr[aâ]n)s(?=<V>)", "z"),
]

# After a vowel, i and u are glides unless they head a syllable: "rainha", "ainda", "sair", "saiu".
_GLIDES: _Rules = [
    (r"(?<=[ãõ])[ei]", "j"),
    (r"(?<=ã)o", "w"),
    (r"(?<=[aeouáéóúâêô])i(?!J|[mnrlz](?:<C>|$)|u$|ç[ãõ]|dade)", "j"),
    (r"(?<=[aeoáéóâêô])u(?![mnrl](?:<C>|$))|(?<=i)u(?=$|[^mnrls\n])", "w"),
    (r"^ao(?=s?$)", "aw"),
    (r"h", ""),
]

_STRESS: _Rules = [
    (r"^(?:[dn]?[oae]s?|[dmstlLç]e|ke|Les|l[oa]s?|vos|por|mas)$", r"\g<0>#"),  # unstressed words
    (r"^(.*)([áéíóúâêô])", r"\1'\2"),
    (r"^([^'\n]*)([ãõ])(?!.*')(?=[jw]?s?$)", r"\1'\2"),
    (r"^([^'\n]*)(<V>(?:<C>|[jw])*(?:[aeo]s?|[ae]m|ens))$", r"\1'\2"),
    (r"^([^'\n]*)(<V>(?:<C>|[jw])*)$", r"\1'\2"),
    (r"#", ""),
]

# Spelling seldom shows whether a stressed e or o is open, but the ending mostly does.
# Each exception closes the vowel (ê, ô) ahead of the rule that would open it.
_OPEN_VOWELS: _Rules = [
    (r"'e(?=(?:l|ç|st)es?$)(?:(?<=^'e)|(?<=^[dn]'e)|(?<=ak'e)|(?<=er'e))", "'ê"),  # ele, nesse
    (r"(^p|kab|mod|^[zZ]|^ap|pesad|estr(?='ela))'e(?=l[oa]s?$)", r"\1'ê"),  # pelo, cabelo
    (r"(t(?='eve$)|^s(?='e[kd])|^ç(?='e[rd])|^[Rr](?='ed)|^v(?='e[rz])|^tr(?='ez))'e", r"\1'ê"),
    (r"(?<=^S)'e(?=g)|(?<=[rR])'e(?=gos?$)|(?<=n)'e(?=gr)|'e(?=rd[ao]s?$|Ros?$)", "'ê"),
    (r"(tiv|[fpi][iu]z|owv|owb|owç|kiz|pud|diç|^k|lk|muL)'e(?=r(?:am?|e[ms]|mos)?$)", r"\1'E"),
    (r"(?:^|(?<=[fp])|(?<=[nçz])|(?<=uZ))'e(?=r(?:[aeo]s?)$)|^'e(?=ram$)", "'E"),  # esfera
    (r"'e(?=l(?:<C>|$|[aeo]s?$|[ae]m$))", "'E"),  # papel, janela
    (r"'e(?=(?:r<C>|R|[kpg][tnrçl]|[kpbfvg]r?|[dt]r|st(?!es))[aeo][sm]?$)", "'E"),  # certo, regra
    (r"(?:(?<=[Zrpm])|(?<=[pt]l)|(?<=^[sn]))'e(?=t[aeo][sm]?$)|'e(?=tes?$)", "'E"),  # direto
    (r"'e(?=[çd]em?$)|(?:(?<=[fm])|(?<=[oug][çr]))'e(?=ç[ao]s?$)|(?<=t)'e(?=zes?$)", "'E"),
    (r"(?<=[^dn])'e(?=stes?$)(?<![vzç]'e)", "'E"),  # teste, oeste
    (r"^(t(?='od)|s(?='obre|'opa)|d(?='o[zç]e)|b(?='oka)|f(?='oç|'oram|'orça))'o", r"\1'ô"),
    (r"^((?='oZe)|m(?='oça|'oska)|g(?='ol$)|aR(?='oz)|p(?='orke))'o", r"\1'ô"),  # hoje, gol
    (r"^(maj|me[nL]|pi|[aR]*ed|su)'o(?=r(?:es)?$)", r"\1'O"),  # maior, melhor
    (r"(?<=[dtçzs])'o(?=ras?$)|'o(?=r(?:es)?$)", "'ô"),  # autora, flores
    (r"'o(?=[lz]$|(?![mnJLS])<C>+[ae][sm]?$|(?:[lk]os?|(?:rt|rp|st|[gvzç])os)$)", "'O"),  # bola
    (r"(?:^|(?<=^[dn]))'e(?=ças?$)|(?<=aç)'e(?=ços?$)|(?<=^d)'e(?=z$)", "'E"),  # essa, dez
    (r"(?<=^[nv])'o(?=ços?$)|(?<=^l)'o(?=go$)|(?<=[vfm])'o(?=[td]os?$)", "'O"),  # voto
    (r"'o(?=j(?:as?|des?|k[oa]s?)$)", "'O"),  # jiboia
    (r"(?:(?<=id)|(?<=bl)|(?<=str)|(?<=[ao][tp]))'e(?=jas?$)", "'E"),  # ideia
]

_VOWEL_SOUNDS: _Rules = [
    (r"(?<!')am$", "ãw"),
    (r"[eéê](?:m|n(?=s))(s?)$", r"e~j~\1"),
    (r"(?<!')e(?=s?$)", "i"),
    (r"(?<!')o(?=s?$)", "u"),
    (r"(?<=m'u)j(?=t)", "~j~"),
    (r"(<V>)[mn](?=<C>|$)(?<![^n]m(?=n))", r"\1~"),
    (r"('<V>)(?=[mn])|(<V>)(?=J)", r"\g<0>~"),
    (r"(?<=[ãõ])([jw]?)~?", lambda match: f"~{match[1]}~" if match[1] else "~"),
    (r"[Eé]~", "e~"),
    (r"[Oó]~", "o~"),
    (r"('[aeoáéóêôuúEO])(?=[sz]$)", r"\1j"),
]

_CONSONANT_SOUNDS: _Rules = [
    (r"l(?=<C>|$)", "w"),
    (r"(?<=^a)d(?=[vm])", "D"),
    # A vowel is heard after a stop that cannot close a syllable: "ritmo", "internet".
    (r"([td])(?=[bçdfgkmnpstvzZ]|$)", r"\1i"),
    (r"t(?='?[ií])", "T"),
    (r"d(?='?[ií])", "D"),
    (r"r(?=<voiced>)", "R"),
    (r"r(?=<C>|$)", "X"),
    (r"s(?=<voiced>)", "z"),
    (r"z$", "s"),
]

_SYMBOLS = str.maketrans("áéíóúâêôãõç", "aEiOuaeoaos", "'")
_PHONE = re.compile(".~?")
_AFFRICATES = {"T": "tS", "D": "dZ"}


def _compile(pattern: str) -> re.Pattern[str]:
    return re.compile(re.sub(r"<\w+>", lambda name: _CLASSES[name[0]], pattern), re.MULTILINE)


@cache
def _rules() -> list[tuple[re.Pattern[str], Any]]:
    return [
        (_compile(pattern), replacement)
        for stage in (
            _FOREIGN_SPELLINGS,
            _X,
            _CONSONANTS,
            _GLIDES,
            _STRESS,
            _OPEN_VOWELS,
            _VOWEL_SOUNDS,
            _CONSONANT_SOUNDS,
        )
        for pattern, replacement in stage
    ]


def apply_rules(words: Sequence[str]) -> list[list[str]]:
    """The phones of lower-case words written in Portuguese letters alone."""
    # One pass of each rule over all the words is several times faster than a pass for each word.
    text = "".join(word + "\n" for word in words)
    for pattern, replacement in _rules():
        text = pattern.sub(replacement, text)
    return [
        [_AFFRICATES.get(phone, phone) for phone in _PHONE.findall(line)]
        for line in text.translate(_SYMBOLS).splitlines()
    ]
