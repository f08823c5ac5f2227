"""`optimise` where families take several places."""
