"""One package a port, each behind the interface in `boards/interface.pyi`."""
