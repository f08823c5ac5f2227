"""Proposing a reading, with its doubts. All guessing is done here."""
