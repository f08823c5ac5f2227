"""Each optional argument of `Market`, declared once. `registry.py` lists them."""
