"""From cells to a market, by a reading. Nothing here guesses."""
