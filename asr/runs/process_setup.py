"""Settings that every training process makes for itself."""

import gc
import logging
import threading
import warnings
from functools import cache

from asr.errors import is_full_disk


@cache
def freeze_imports() -> None:
    """Spare the garbage collector the libraries' objects, which would slow each job of a sweep."""
    gc.freeze()


def quieten() -> None:
    """Drop Lightning's banners, and its advice on settings that are deliberate here."""
    import lightning  # noqa: F401 (it sets its own log levels when first imported)

    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="lightning")
    threading.excepthook = _unless_disk_is_full


def _unless_disk_is_full(failure: threading.ExceptHookArgs) -> None:
    """TensorBoard's thread hands such an error on to the run, which explains it."""
    if not is_full_disk(failure.exc_value):
        threading.__excepthook__(failure)
