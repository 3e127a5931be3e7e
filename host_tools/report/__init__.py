"""The HTML report of a run, and the style that all plots share."""
