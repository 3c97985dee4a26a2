"""Text that a spreadsheet shows as text, and that reads back exactly as written."""

import re

# An apostrophe disarms a formula. Text that looks disarmed already gets one more, so that reading
# can always take one off. Where the decimal mark is a comma, a semicolon also starts a cell.
_FORMULA = r"(?=['\s]*[-=+@\t\r])"
_LIVE = re.compile(f"(^|;){_FORMULA}")
_DISARMED = re.compile(f"(^|;)'{_FORMULA}")


def disarmed(text: str) -> str:
    return _LIVE.sub(r"\1'", text)


def restored(cell: str) -> str:
    return _DISARMED.sub(r"\1", cell)
