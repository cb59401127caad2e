"""Matrices on a lattice of cells and their direct solution. No physics lives here."""
