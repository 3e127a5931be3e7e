"""From checked moves to the ring of integer segments that the tick follows."""
