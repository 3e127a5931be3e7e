"""Finds a board's serial port by its USB vendor, without opening any port."""

from collections.abc import Collection

from serial.tools import list_ports

from host_tools.errors import BadInput, Failure

AUTO = "auto"
USB_VENDORS = (0x2E8A, 0xF055)  # Raspberry Pi's, and the one of MicroPython's STM32 port


def only_port(vendors: Collection[int] = USB_VENDORS) -> str | None:
    """None if no such board is plugged in. Between several it does not guess."""
    ports = sorted(port.device for port in list_ports.comports() if port.vid in vendors)
    if len(ports) > 1:
        raise BadInput(f"There are boards on {' and '.join(ports)}. Choose one with --port.")
    return ports[0] if ports else None


def port_named(name: str) -> str:
    """`name` itself, or for "auto" the port of the one board."""
    port = only_port() if name == AUTO else name
    if port is None:
        raise Failure(
            "No board with MicroPython is plugged in. Use a USB cable that carries data, "
            "or name the port."
        )
    return port
