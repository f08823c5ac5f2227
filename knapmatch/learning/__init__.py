"""Learning scores from past placements, and testing what they are worth against the real outcomes."""
