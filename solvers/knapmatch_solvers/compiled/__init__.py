"""The hot loops, compiled by numba. They hold no lock, so two can run at once."""
