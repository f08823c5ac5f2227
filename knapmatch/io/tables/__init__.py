"""The reading of a market's tables: what it can say, how it is proposed, and how it is applied."""
