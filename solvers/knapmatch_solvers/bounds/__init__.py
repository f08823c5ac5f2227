"""Upper bounds on the total, and the pairs that they rule out."""
