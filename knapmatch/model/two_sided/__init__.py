"""How a `Market` meets the protocol: its tables, its overview and its reasons."""
