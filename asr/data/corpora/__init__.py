"""The corpora that configs name."""

from functools import partial

from asr.data.corpora.an4 import an4
from asr.data.corpora.fsdd import fsdd
from asr.data.corpora.named import placed
from asr.data.readers.layouts import from_manifests

__all__ = ["an4", "falabrasil", "from_manifests", "fsdd"]

falabrasil = partial(placed, "falabrasil")
