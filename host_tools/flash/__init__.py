"""Builds the files for a board and copies them onto it."""
