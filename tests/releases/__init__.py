"""What the releases promised still holds. `pytest tests/releases` runs this; plain `pytest` does not."""
