"""The portable core: runs on MicroPython and CPython, and touches no hardware."""
