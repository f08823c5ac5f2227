"""What each locality can take: capacities, houses and other limits, and moves that stay within them."""
