"""Markets in which a family takes several places."""
