"""From the positions in a radargram to the survey that models it.

Trace i of each survey is trace i of its radargram. Every antenna costs a solve, so
positions that repeat are merged, and no antenna is left without a trace.
"""

from .channels import merge_channels
from .selection import select
from .surveys import cmp, common_offset, crosshole, hole_path, warr
from .track import along_track
from .vertical import vrp

__all__ = [
    "along_track",
    "cmp",
    "common_offset",
    "crosshole",
    "hole_path",
    "merge_channels",
    "select",
    "vrp",
    "warr",
]
