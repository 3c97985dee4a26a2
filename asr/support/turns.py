"""Where long work can be paused or ended, by a server that shares its CPUs among clients."""

from collections.abc import Callable
from contextvars import ContextVar

between_steps: ContextVar[Callable[[], None]] = ContextVar("between_steps", default=lambda: None)


def give_way() -> None:
    """Call it between steps, with no lock held. It may wait, or raise to end the work."""
    between_steps.get()()
