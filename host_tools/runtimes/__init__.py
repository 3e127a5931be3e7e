"""Finds the interpreters that run the portable code, and prepares its sources for them."""
