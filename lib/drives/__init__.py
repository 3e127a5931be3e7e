"""The kinds of drive that a joint can have: one file each, and one row in `kinds.py`."""
