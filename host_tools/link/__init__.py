"""Talking to a controller: over USB, a pseudo-terminal or a socket, real or simulated."""
