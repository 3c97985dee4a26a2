"""The one exception that users are meant to read."""


class AsrError(ValueError):
    """Bad input. The message names the item and the cause, and is shown without a traceback."""
