"""What the host asks for: G-code lines, real-time bytes and `$` commands."""
