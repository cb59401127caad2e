"""
A real crosshole panel
======================

Read the MALÅ panel ``t0302`` and invert it, with no argument but its geometry.

The data are from bh_tomo (Giroux, Gloaguen and Chouteau, 2007). Download ``t0302.rd3``,
``.rad`` and ``.tlf`` from ``testData`` at https://github.com/groupeLIAMG/BhTomoPy, and
run ``python crosshole_field.py DATA_FOLDER``.
"""

# %%
import os
import sys
from pathlib import Path

import pylops_radar25d as radar

path = next(Path(sys.argv[1]).rglob("t0302.rd3"), None) if sys.argv[1:] else None
if path is None:
    sys.exit(f"No t0302.rd3 was found.\n{__doc__}")

# %%
# The holes are 2.849 m apart, and an antenna's centre is 0.665 m below its position.
panel = radar.read(path)
survey = radar.layouts.crosshole(
    panel, source_hole=0, receiver_hole=2.849, antenna_offset=0.665
)
frequencies = None
if "RADAR_EXAMPLE_SMALL" in os.environ:
    survey, panel = radar.layouts.select(
        survey, panel, source_z=(8, 11), receiver_z=(7, 12)
    )
    frequencies = [25e6, 35e6]
result = radar.invert_traces(panel, survey, frequencies=frequencies)

# %%
# The report says what was chosen and corrected, and which depths are doubtful.
print(result.report)
radar.plot.summary(result).savefig("crosshole_field.png", dpi=150)
