"""The search for stable matchings, with its pruning and its diagnosis."""
