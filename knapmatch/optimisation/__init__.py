"""The best matching by stated objectives, under stated demands."""
