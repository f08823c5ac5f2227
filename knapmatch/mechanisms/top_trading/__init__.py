"""Families and localities point at each other, and cycles are carried out."""
