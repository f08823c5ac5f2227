"""Choosing several pairs for each family: as a flow where that is exact, and else as an integer program."""
