"""An emulated RP2040 (rp2040js under Node) that runs a real MicroPython image."""
