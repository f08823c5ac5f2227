"""Steps that keep a market's conditions, and a floor on its score."""
