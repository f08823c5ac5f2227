"""Deferred acceptance as cities run it, and what follows a round."""
