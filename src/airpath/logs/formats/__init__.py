"""One file for each kind of log. `detect` picks among them."""
