"""From cells to a market or a matching."""
