"""What is said of a matching: solutions, checks, figures, changes, faults and blocking pairs."""
