"""Improvement cycles that override only the priorities that may be overridden."""
