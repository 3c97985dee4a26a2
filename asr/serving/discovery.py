"""Telling the local network of the Wyoming server, so that Home Assistant offers to add it."""

import ipaddress
import socket

from wyoming.zeroconf import HomeAssistantZeroconf
from zeroconf import Error

from asr.errors import complain


async def announce(host: str, port: int) -> HomeAssistantZeroconf | None:
    """It answers for as long as it is kept. A server for only this machine is not announced."""
    if (address := ipaddress.ip_address(host)).is_loopback:
        return None
    name = f"asr-{socket.gethostname().partition('.')[0][:40]}-{port}"
    try:
        if address.version != 4:
            raise OSError("it needs an IPv4 address")
        service = HomeAssistantZeroconf(port, name, None if address.is_unspecified else host)
        await service.register_server()
    except (OSError, Error) as error:
        cause = str(error) or type(error).__name__
        complain(f"Cannot announce Wyoming by zeroconf: {cause}. Add it by its address.")
        return None
    return service
