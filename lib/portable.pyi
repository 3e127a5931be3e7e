from collections.abc import Callable
from typing import TYPE_CHECKING as TYPE_CHECKING, Any, TypeVar

_T = TypeVar("_T")
_F = TypeVar("_F", bound=Callable[..., Any])

ON_MICROPYTHON: bool
ptr8: Any
ptr16: Any
ptr32: Any
uint: Any

def const(value: _T) -> _T: ...

class micropython:  # noqa: N801
    @staticmethod
    def native(function: _F) -> _F: ...
    @staticmethod
    def viper(function: _F) -> _F: ...
    @staticmethod
    def kbd_intr(character: int) -> None: ...
    @staticmethod
    def alloc_emergency_exception_buf(size: int) -> None: ...
    @staticmethod
    def heap_lock() -> None: ...
    @staticmethod
    def heap_unlock() -> int: ...
