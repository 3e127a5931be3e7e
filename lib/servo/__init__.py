"""What runs in the timer tick, and the main loop's handle on it."""
