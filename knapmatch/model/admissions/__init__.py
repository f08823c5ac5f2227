"""What a round of admissions adds to a market: points, the lottery, reserves, guarantees and linked sets."""
