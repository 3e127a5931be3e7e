"""The keys of a machine file, their checks, and the form in which a board stores them."""
