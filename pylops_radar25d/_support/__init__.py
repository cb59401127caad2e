"""Checks of input, immutability, progress and safe writing. It knows no physics."""
