"""Makes Viper's machine code for the RP2040 smaller and faster; see `optimise.py`."""
