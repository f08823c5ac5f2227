"""Social housing: apartments reach households through institutions."""
