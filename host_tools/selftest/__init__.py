"""Checks a board with a jumper wire and no motors."""
