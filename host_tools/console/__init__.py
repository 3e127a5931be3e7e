"""`scara console`: jogging and teaching from the keyboard."""
