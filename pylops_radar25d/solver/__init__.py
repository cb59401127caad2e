"""Runs work on the 2D systems: owns the factors, the memory, the threads, the ranks."""
