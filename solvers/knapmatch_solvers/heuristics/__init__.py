"""Ways to find good choices. None of them proves anything."""
