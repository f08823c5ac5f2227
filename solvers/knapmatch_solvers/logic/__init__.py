"""Logical models for CP-SAT: stability and its relatives, institutions, and cycles."""
