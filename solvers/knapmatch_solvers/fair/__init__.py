"""The best among fair matchings: which pairs they can use, and a search over cutoffs and ties."""
