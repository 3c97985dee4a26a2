"""The database in which an Optuna search keeps its trials."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

OVERRIDE = f"++hydra.callbacks.study._target_={__name__}.StudyStorage"


class StudyStorage(Callback):
    """Hydra's sweeper needs Optuna 2, which counts on a commit that SQLAlchemy 2 no longer makes.

    Its database would lack the version of its tables. So it is first opened with every write
    committed at once.
    """

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        if not isinstance(url := config.hydra.sweeper.get("storage"), str):
            return
        from optuna.storages import RDBStorage

        with suppress(Exception):  # Hydra would only warn, and the sweeper meets it again
            if url.startswith("sqlite:///"):
                Path(url.removeprefix("sqlite:///")).parent.mkdir(parents=True, exist_ok=True)
            RDBStorage(url, {"isolation_level": "AUTOCOMMIT"}).engine.dispose()


def is_storage_error(error: Exception) -> bool:
    return type(error).__module__.startswith("sqlalchemy.")
