"""Machine files: the built-in ones, and how any is read, completed, checked and edited."""
