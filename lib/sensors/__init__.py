"""Absolute angle sensors, read at rest: one file each, and one row in `kinds.py`."""
