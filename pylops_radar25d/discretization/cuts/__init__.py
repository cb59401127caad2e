"""Cells that a boundary cuts: their blocks, and the antennas in and beside them."""
