"""Preferences and priorities: the layouts that they come in, and which one a table has."""
