"""What a server takes on, and how it says no."""

from dataclasses import dataclass

from asr.errors import AsrError

MIB = 1 << 20


@dataclass(frozen=True)
class Limits:
    """Of all clients together, whatever their protocol.

    Attributes:
        clients: the uploads and streams that may be under way at once.
        total_bytes: of what they have sent and the server still holds.
        timeout: the seconds for which a client may keep the server waiting.
        grace: the seconds that requests get to end, once the server is told to stop.
    """

    clients: int = 100
    total_bytes: int = 256 * MIB
    timeout: float = 30.0
    grace: float = 5.0


class Refusal(AsrError):
    """With the HTTP status that tells its kind. From 500 up, the client is not at fault."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status_code = status


def stopping() -> Refusal:
    return Refusal(503, "The server is stopping.")


def check_size(name: str, size: int, most: int) -> None:
    if size > most:
        raise Refusal(413, f"{name} is over this server's {most:,} bytes.")
