"""Placing a year's families batch by batch, against yearly quotas."""
