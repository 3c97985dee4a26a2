"""Ordered rewrite rules from Brazilian Portuguese spelling to phones.

On the way, ' precedes the stressed vowel, ç is an s that never voices, T and D are the
affricates, and the other capitals, j, w and ~ mean what they do in the phone set.
"""

import re
from collections.abc import Callable, Sequence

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
    (r"([bdfgklmnptvz])\1|cc(?!<front>)", lambda match: match[0][0]),
    (r"^s(?=[cklmnpt])(?!c<front>)", "is"),
]

_X: _Rules = [
    (r"x(?=c<front>|s)", ""),
    (r"^((?:in|re|co|pre|sobre)?h?[eê])x(?=<V>)(?<!rex)", r"\1z"),
    (r"(?<=[eê])x(?=<C>)|(?<=^e)x$", "s"),
    (r"(pr[oó]|m[aá](?=xim)|au(?=x[ií]l)|trou(?=xe)|sinta(?=xe))x(?=[ieí])", r"\1ç"),
    (
        r"(fi|fl[eéu]|ple|ne|se|t[oó]|^[oó]|[dr][oó]|^t[aá](?=x[io])|^a(?=x[ií])|ma(?=xil)|l[eé]"
        r"|sa|bo(?=xe))x(?<!rox)",
        r"\1kç",
    ),
    (r"x(?=<C>|$)", "kç"),
    (r"x", "S"),
]

_CONSONANTS: _Rules = [
    (r"lh", "L"),
    (r"nh", "J"),
    (r"j|g(?=<front>)", "Z"),
    (r"ss|s?c(?=<front>)|sç", "ç"),
    # The stems that lost their trema in the 2009 spelling reform.
    (
        r"((?:fre|se|cin|elo|delin)q(?=u[eê]n)|tranq(?=u[ií])|^eq(?=uin|uest|uid)|^q(?=uinq)"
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
_OPEN_VOWELS: _Rules = [
    (r"^((?:d|n|d?ak|nak)?)'e(?=(?:l|ç|st)es?$)", r"\1'ê"),
    (r"^(p|kab|mod|z|g|ap|pesad|estr(?='ela))'e(?=l[oa]s?$)", r"\1'ê"),
    (r"^(t|f|est|z?ob|mant|d?ispôs)'e(?=ve$)", r"\1'ê"),
    (r"(^t|^m|^d|^s|^ç|kab|kom(?='eço))'e(?=(?:[dk]o|ç[ao]|de)s?$)", r"\1'ê"),
    (r"(?<!t)(?<!iz)(?<!uz)(?<!iv)(?<!owb)'e(?=r(?:am?|as|es|em|mos|des)$)(?<!^'e)", "'ê"),
    (r"'e(?=l(?:<C>|$|[aeo]s?$|[ae]m$))", "'E"),
    (r"'e(?=(?:r[tnvsçdZbgkmpf]|R|[kpg][tnrçl]|st|[rkpbfvgZt]r?|[sçdz](?=e))[aeo][sm]?$)", "'E"),
    (r"'e(?=ja[s]?$)(?:(?<=id'e)|(?<=[lt]'e)(?<=(?:bl|at|tr)'e)|(?<=op'e))", "'E"),
    (r"(?<=[vfrmn])'e(?=ç[ao]s?$)|(?<=oç)'e(?=ços?$)|(?<=[kLv])'e(?=r$)(?<![lrv]v'e)", "'E"),
    (r"(?<=[^Zln\n])'E(?=t[ao]s?$)(?<![rpm]'E)", "'ê"),
    (r"'E(?=(?:Z[aeo]|v[ae]r)[sm]?$)", "'ê"),
    (r"^(t|Z|f|p)'o(?=(?:d[ao]s?|g[oa]|çe[sm]?|r[a]m|ç[o])$)(?<!p'o)", r"\1'ô"),
    (r"(^(?:ma[j]|me[nL]|pi|red|su))'o(?=r(?:es)?$)", r"\1'O"),
    (r"'o(?=r(?:es|as?)?$)(?<=[dtçzs]'o)|'o(?=r(?:es)?$)", "'ô"),
    (r"'o(?=l$|z$|z(?:as?|os)$|(?![mnJL])<C>+(?:[ae][sm]?)$|(?:[lk]|rt|[gvrpç](?=os))os?$)", "'O"),
    (r"'o(?=j(?:as?|des?|ko?a?s?)$)", "'O"),
]

_VOWEL_SOUNDS: _Rules = [
    (r"(?<!')am$", "ãw"),
    (r"[eéê](?:m|n(?=s))(s?)$", r"e~j~\1"),
    (r"(?<!')e(?=s?$)", "i"),
    (r"(?<!')o(?=s?$)", "u"),
    (r"(?<=<C>)e(?=m'entis?$)(?<=[tdlr]e)", "i"),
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
    # A vowel is heard after a stop that cannot close a syllable: "ritmo", "advogado".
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


_RULES = [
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
    for pattern, replacement in _RULES:
        text = pattern.sub(replacement, text)
    return [
        [_AFFRICATES.get(phone, phone) for phone in _PHONE.findall(line)]
        for line in text.translate(_SYMBOLS).splitlines()
    ]
