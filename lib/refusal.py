"""The exception for input that the controller will not act on."""


class Refusal(Exception):  # noqa: N818
    """`code` is a Grbl error number; `message` says what is wrong and what would fix it."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
