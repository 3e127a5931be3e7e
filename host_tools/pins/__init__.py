"""Pin maps: which pin carries which signal, and whether a chip can do that."""
