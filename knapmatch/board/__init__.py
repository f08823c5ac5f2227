"""A local web page on which to place, adjust and confirm. Its routes are private."""
