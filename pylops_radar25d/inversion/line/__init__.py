"""Multi-offset lines on the surface."""
