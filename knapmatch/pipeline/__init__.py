"""Chains of named steps: the table of them, their parser, running them, and the promises kept."""
