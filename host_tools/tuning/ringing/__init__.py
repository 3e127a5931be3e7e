"""Finds the stiffness of an arm without encoders from the way it rings."""
