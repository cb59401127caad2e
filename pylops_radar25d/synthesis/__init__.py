"""Traces in time, from Green's functions at evenly spaced complex frequencies."""

from .traces import synthesize

__all__ = ["synthesize"]
