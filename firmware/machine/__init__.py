"""The machine: its states, what it knows of its position, its stops, and homing."""
