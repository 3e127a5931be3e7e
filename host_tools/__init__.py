"""The `scara` command and all else that runs on the PC."""
