"""The controller: states, serial protocol, homing and stored settings. It is handed a board."""
