"""The RP2040 port: Raspberry Pi Pico and BTT SKR Pico."""
