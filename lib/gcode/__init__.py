"""G-code: the one parser and interpreter, used by the firmware and by the host."""
