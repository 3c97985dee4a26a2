"""Writing word lattices in HTK's Standard Lattice Format."""

from typing import TYPE_CHECKING

from asr.formats.htk.strings import spelled

if TYPE_CHECKING:
    from asr.decoding.lattice import Lattice

_NO_WORD = "!NULL"


def as_slf(name: str, lattice: "Lattice | None") -> str:
    """With words on links, natural logarithms, and posteriors as `p`. None has one empty link."""
    lines = ["VERSION=1.0", f"UTTERANCE={spelled(name)}"]
    if lattice is None:
        lines += ["N=2 L=1", "I=0 t=0.000", "I=1 t=0.000", f"J=0 S=0 E=1 W={_NO_WORD}"]
        return "\n".join([*lines, ""])
    lines.append(f"lmscale={lattice.lm_scale:g} wdpenalty={0 - lattice.word_penalty:g}")
    lines.append(f"N={len(lattice.times)} L={len(lattice.posteriors)}")
    lines += [f"I={node} t={time:.3f}" for node, time in enumerate(lattice.times)]
    links = zip(*lattice.links[:5], lattice.posteriors, strict=True)
    lines += [
        f"J={link} S={source} E={target} W={spelled(word) if word else _NO_WORD} "
        f"a={acoustic:.3f} l={language:.4f} p={posterior:.4g}"
        for link, (source, target, word, acoustic, language, posterior) in enumerate(links)
    ]
    return "\n".join([*lines, ""])
