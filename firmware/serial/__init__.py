"""The serial line: bytes in, lines and replies out. It knows nothing of the arm."""
