"""Reading Wyoming's events: a line of JSON, and then the data and the payload that it announces.

The library's reader takes a malformed event for the end of the stream, and holds any length.
"""

import asyncio
import json
from typing import Any

from wyoming.event import Event

from asr.errors import AsrError
from asr.serving.limits import MIB, check_size

LONGEST_JSON = MIB


async def read_event(reader: asyncio.StreamReader, most_bytes: int) -> tuple[Event | None, int]:
    """With the bytes that it took. At the end of the stream there is no event."""
    try:
        line = await reader.readline()
    except ValueError:
        raise AsrError(f"A line is over this server's {LONGEST_JSON:,} bytes.") from None
    if not line:
        return None, 0
    if line.isspace():
        return Event(""), len(line)
    check_size("A line", len(line), LONGEST_JSON)
    header = _object(line, "A line")
    if not isinstance(kind := header.get("type"), str):
        raise AsrError(f'An event needs a "type", such as "describe", not {kind!r:.60}.')
    if not isinstance(data := header.get("data") or {}, dict):
        raise AsrError(f"An event's data must be a JSON object, not {data!r:.60}.")
    more = await _part(reader, header, "data_length", LONGEST_JSON)
    data |= _object(more, "An event's data") if more else {}
    payload = await _part(reader, header, "payload_length", most_bytes)
    return Event(kind, data, payload), len(line) + len(more) + len(payload)


def sound_form(event: Event) -> tuple[int, int, int]:
    """Its rate, the bytes of a sample, and its channels."""
    for key in ("rate", "width", "channels"):
        if type(value := event.data.get(key)) is not int:
            raise AsrError(f"The {key} of {event.type} must be a whole number, not {value!r:.60}.")
    return event.data["rate"], event.data["width"], event.data["channels"]


def _object(text: bytes, name: str) -> dict[str, Any]:
    try:
        found = json.loads(text)
    except (ValueError, RecursionError):
        found = None
    if not isinstance(found, dict):
        shown = text[:60].decode(errors="replace").strip()
        raise AsrError(f"{name} must be a JSON object, not {shown!r}.")
    return found


async def _part(reader: asyncio.StreamReader, header: dict[str, Any], key: str, most: int) -> bytes:
    if type(length := header.get(key) or 0) is not int or length < 0:
        raise AsrError(f"An event's {key} must be a count of bytes, not {length!r:.60}.")
    check_size(f"An event's {key}", length, most)
    try:
        return await reader.readexactly(length)
    except asyncio.IncompleteReadError as error:
        raise AsrError(f"An event's {key} is {length}, but {len(error.partial)} came.") from None
