"""Rules for families that take several places."""
