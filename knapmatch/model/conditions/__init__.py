"""Conditions on a whole matching, beyond the room at each locality."""
