"""`scara ui`: a teach pendant in the browser. The page itself is in `static`."""
