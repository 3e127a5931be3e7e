"""A G-code file on the host: reading, placing, checking and resuming it."""
