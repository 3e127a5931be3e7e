"""What the board keeps in its flash: the machine's settings, and the operator's preferences."""
