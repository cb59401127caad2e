"""Surveys with antennas in a hole: crosshole panels and vertical radar profiles."""
