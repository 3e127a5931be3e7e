"""Links the firmware's modules into files that need far less of a board's heap; see `link.py`."""
