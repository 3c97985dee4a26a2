"""The names of MMS's language adapters: an ISO 639-3 code, and at times a script or a dialect."""

import re
from collections.abc import Collection

from asr.errors import AsrError, listing

# ISO 639-1 codes. A language with varieties lists its own code, and then its standard variety's.
_TABLE = """
    ab:abk af:afr ak:aka am:amh ar:ara,arb as:asm av:ava ay:aym,ayr az:aze,azj ba:bak be:bel bg:bul
    bi:bis bm:bam bn:ben bo:bod br:bre bs:bos ca:cat ce:che cs:ces cv:chv cy:cym da:dan de:deu
    dv:div dz:dzo ee:ewe el:ell en:eng eo:epo es:spa et:est,ekk eu:eus fa:fas,pes ff:ful fi:fin
    fj:fij fo:fao fr:fra fy:fry ga:gle gd:gla gl:glg gn:grn,gug gu:guj gv:glv ha:hau he:heb hi:hin
    hr:hrv ht:hat hu:hun hy:hye ia:ina id:ind ig:ibo is:isl it:ita ja:jpn jv:jav ka:kat ki:kik
    kk:kaz kl:kal km:khm kn:kan ko:kor ku:kur,kmr ky:kir la:lat lb:ltz lg:lug ln:lin lo:lao lt:lit
    lv:lav,lvs mg:mlg mh:mah mi:mri mk:mkd ml:mal mn:mon,khk mr:mar ms:msa,zlm,zsm mt:mlt my:mya
    nb:nob ne:nep,npi nl:nld nn:nno no:nor,nob ny:nya oc:oci om:orm or:ori,ory os:oss pa:pan pl:pol
    ps:pus pt:por rm:roh rn:run ro:ron ru:rus rw:kin sa:san sc:srd sd:snd sg:sag si:sin sk:slk
    sl:slv sm:smo sn:sna so:som sq:sqi sr:srp st:sot su:sun sv:swe sw:swa,swh ta:tam te:tel tg:tgk
    th:tha ti:tir tk:tuk tl:tgl tn:tsn tr:tur ts:tso tt:tat ug:uig uk:ukr ur:urd uz:uzb vi:vie
    wo:wol xh:xho yi:yid yo:yor zh:zho,cmn zu:zul
"""
_LONG_CODES = {entry[:2]: entry[3:].split(",") for entry in _TABLE.split()}


def adapter_for(language: str, adapters: Collection[str]) -> str:
    """The one that a user means by its own name, or by a code such as pt-br."""
    if language in adapters:
        return language
    codes = _LONG_CODES.get(main := _main(language), [main])
    found = sorted(name for name in adapters if _main(name) in (main, *codes))
    if len(found) > 1:
        raise AsrError(f"The model has several adapters for {language}. Choose {listing(found)}.")
    if not found:
        raise AsrError(
            f"The model has no adapter for the language {language!r}. It has "
            f"{listing(sorted(adapters))}. A model of Transformers gets its language when it is "
            "opened, and a saved copy keeps only that one."
        )
    return found[0]


def language_of(adapter: str) -> str:
    """The code by which its numbers are written out."""
    main = _main(adapter)
    return next((short for short, codes in _LONG_CODES.items() if main in codes), main)


def _main(code: str) -> str:
    return re.split("[-_]", code.lower())[0]
