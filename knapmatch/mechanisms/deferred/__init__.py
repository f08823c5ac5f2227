"""Families propose and localities reject: one loop, and a rule for each mechanism."""
