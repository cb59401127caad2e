"""Media from which an inversion can start."""
