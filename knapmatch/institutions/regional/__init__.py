"""Hospitals in regions with caps (Bloch, Cantala and Gibaja 2016, Section 5)."""
