"""The board of the simulator: its pins, clock and serial link are two pipes to the host."""
