"""The SCARA arm: where its joints put the tool, and where the tool may go."""
