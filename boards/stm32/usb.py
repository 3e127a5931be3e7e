"""The USB serial port, and whether a PC is still at the other end of its cable."""

import pyb
import stm

from lib.portable import const
from lib.servo.io import CLOCK_MASK

_DSTS = const(0x808)  # an OTG core's device status
_FRAME_NUMBER = const(0x3FFF00)
_SILENCE_MS = const(20)  # a PC starts a frame every millisecond


class Usb:
    def __init__(self) -> None:
        self.port = pyb.USB_VCP(0)
        self.port.init(flow=pyb.USB_VCP.RTS)  # or a full buffer would drop what the host sends
        # A Pyboard D takes whichever of its two cores has the cable. The other stands still.
        names = ("USB2_OTG_FS", "USB_OTG_FS", "USB_OTG_HS")
        self._statuses = [getattr(stm, name) + _DSTS for name in names if hasattr(stm, name)]
        self._frame = -1
        self._silent_since = -1

    def has_host(self, now_ms: int) -> bool:
        """These boards cannot sense VBUS, so `isconnected` stays true when the cable is pulled."""
        frame = 0
        for status in self._statuses:
            frame += stm.mem32[status] & _FRAME_NUMBER
        if frame != self._frame:
            self._frame, self._silent_since = frame, -1
        elif self._silent_since < 0:  # once proves nothing: the numbers repeat after 2 s
            self._silent_since = now_ms
        elif (now_ms - self._silent_since) & CLOCK_MASK > _SILENCE_MS:
            return False
        return bool(self.port.isconnected())
