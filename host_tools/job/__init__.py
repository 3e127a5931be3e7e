"""`scara run`: takes a checked program through a controller, with a person watching."""
