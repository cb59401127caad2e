"""MALÅ, Sensors & Software and GSSI files."""

import struct

import numpy as np
import pytest
from formats.handmade import COUNTS, dt1, dzt, mala
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar
from pylops_radar25d import AccuracyWarning


def patch(path, offset, code, value):
    raw = bytearray(path.read_bytes())
    struct.pack_into(code, raw, offset, value)
    path.write_bytes(raw)
    return path


def test_a_rad_header_prefers_the_32_bit_samples(tmp_path):
    narrow = mala(tmp_path)
    mala(tmp_path, COUNTS * 10**7, ".rd7")
    assert_array_equal(radar.read(narrow).traces, COUNTS)
    assert_array_equal(radar.read(tmp_path / "line.rad").traces, COUNTS * 10**7)


@pytest.mark.parametrize("last", [0, None])
def test_without_last_trace_the_size_counts_the_traces(tmp_path, last):
    line = radar.read(mala(tmp_path, changes={"LAST TRACE": last}))
    assert_array_equal(line.traces, COUNTS)


def test_a_clock_gives_no_positions_whatever_the_distance_interval(tmp_path):
    path = mala(tmp_path, changes={"TIME FLAG": 1, "DISTANCE FLAG": 0})
    assert radar.read(path).positions is None


def test_a_window_at_odds_with_the_sampling_rate_warns(tmp_path):
    with pytest.warns(AccuracyWarning, match="TIMEWINDOW gives 5e-09 s"):
        line = radar.read(mala(tmp_path, changes={"TIMEWINDOW": 40}))
    assert_allclose(line.dt, 0.5e-9)


def test_a_panel_without_its_table_is_not_taken_for_a_line(tmp_path):
    path = mala(tmp_path, changes={"STOP POSITION": 0, "FIXED POSITION": 5})
    with pytest.warns(AccuracyWarning, match=r"put line\.tlf in the same folder"):
        assert radar.read(path).positions is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"SAMPLES": None}, "no value for SAMPLES"),
        ({"SAMPLES": 8.5}, "SAMPLES .* must be a whole number"),
        ({"SAMPLES": 10**15}, "is truncated, or the header is wrong"),
        ({"SAMPLES": 4}, "is longer than its header says"),
        ({"LAST TRACE": 4}, "LAST TRACE in line.rad claims 4 traces"),
        ({"samples": 4}, "gives SAMPLES as both '4' and '8'"),
        ({"FREQUENCY": 0}, "FREQUENCY .* must be positive"),
        ({"FREQUENCY": "nan"}, "must be a plain number"),
        ({"FREQUENCY": "2,000"}, "write 2000 or 2.000"),
        ({"FREQUENCY": "1e-9"}, "which no radar has; pass the true one as dt"),
    ],
)
def test_a_wrong_rad_header_is_explained(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        radar.read(mala(tmp_path, changes=changes))


@pytest.mark.parametrize(
    "table",
    [
        "#First Last\r\n  0  1  4.50  3.00  1.5 \r\n  2  2  -0.25  -0.25  2\r\n",
        "2\t2\t-0,25\t-0,25\t2\r0\t1\t4,5\t3\t1,5",
        "first;last\n0;1;4,5;3;1,5\n\n2;2;-0,25;-0,25;2 # the last\n",
        "0,1,4.5,3,1.5\n2, 2, \u22120.25, -0.25, 2\n",
    ],
)
def test_a_table_gives_sweeps_of_either_direction_or_one_trace(tmp_path, table):
    panel = radar.read(mala(tmp_path, table=table))
    assert_array_equal(panel.positions, [4.5, 3, -0.25])
    assert_array_equal(panel.fixed_positions, [1.5, 1.5, 2])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("0 1 0 1 0", "no row for 1 of the 3 traces"),
        ("1 3 0 1 0", "names traces 1 to 3, but the sample file has traces 0 to 2"),
        ("0 1 0 1 0\n1 2 0 1 0", "another row has too"),
        ("0 2 0 1", "must have 5 numbers"),
        ("0 2 0 one 0", "not 'one'"),
    ],
)
def test_a_wrong_table_is_explained(tmp_path, table, message):
    with pytest.raises(ValueError, match=message):
        radar.read(mala(tmp_path, table=table))


@pytest.mark.parametrize(("code", "values"), [("h", COUNTS * 300), ("f", COUNTS / 8)])
@pytest.mark.parametrize("width", [None, 0], ids=["declared", "undeclared"])
def test_dt1_samples_are_int16_or_float32(tmp_path, code, values, width):
    line = radar.read(dt1(tmp_path, values, code, width=width))
    assert_array_equal(line.traces, values)
    assert line.header["DATE"] == "2020-02-29"


@pytest.mark.parametrize(("unit", "metres"), [("ft", 0.3048), ("Metres", 1)])
def test_dt1_positions_come_in_metres(tmp_path, unit, metres):
    line = radar.read(dt1(tmp_path, changes={"POSITION UNITS": unit}, x=(0, 10, 5)))
    assert_allclose(line.positions, np.array([0, 10, 5]) * metres)


def test_dt1_traces_without_positions_take_them_from_the_header(tmp_path):
    assert_array_equal(radar.read(dt1(tmp_path, x=(0, 0, 0))).positions, [7, 7.5, 8])
    path = dt1(tmp_path, x=(0, 0, 0), changes={"STEP SIZE USED": 0})
    assert radar.read(path).positions is None


def test_a_missing_or_unknown_unit_of_position_warns(tmp_path):
    with pytest.warns(AccuracyWarning, match="metres are assumed"):
        assert radar.read(dt1(tmp_path, changes={"POSITION UNITS": None})).positions[0]
    with pytest.warns(AccuracyWarning, match="'s', not a length"):
        line = radar.read(dt1(tmp_path, changes={"POSITION UNITS": "s"}))
    assert line.positions is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"changes": {"NUMBER OF TRACES": 2}}, "is longer than its header says"),
        ({"changes": {"NUMBER OF TRACES": 10**15}}, "is truncated"),
        ({"changes": {"NUMBER OF PTS/TRC": 10**12}, "width": 0}, "which no radar has"),
        ({"changes": {"TOTAL TIME WINDOW": None}}, "no value for TOTAL TIME WINDOW"),
        # These numbers give the same size of file.
        ({"changes": {"NUMBER OF TRACES": 1, "NUMBER OF PTS/TRC": 152}}, "claims 8"),
        ({"x": (0, np.nan, 1)}, "trace 1 .* position that is not a number"),
        ({"counts": COUNTS + np.inf, "code": "f"}, "NaN or infinity at sample 0"),
    ],
)
def test_a_wrong_dt1_pair_is_explained(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        radar.read(dt1(tmp_path, **arguments))


@pytest.mark.parametrize(("bits", "gain"), [(8, 1), (16, 300), (32, 10**7)])
@pytest.mark.parametrize("blocks", [None, 1, 128])
def test_dzt_samples_are_centred_after_a_header_of_any_size(
    tmp_path, bits, gain, blocks
):
    line = radar.read(dzt(tmp_path, [COUNTS * gain], bits, blocks))
    # The counter and the marker give way to the first true sample.
    assert_array_equal(line.traces, gain * COUNTS[:, [2, 2, 2, 3, 4, 5, 6, 7]])
    assert_allclose(line.dt, 0.5e-9)
    assert_array_equal(line.positions, [0, 0.25, 0.5])


@pytest.mark.parametrize("blocks", [None, 128])
def test_each_dzt_channel_has_its_own_traces_and_interval(tmp_path, blocks):
    path = dzt(tmp_path, [COUNTS, 2 * COUNTS, 3 * COUNTS], blocks=blocks)
    for channel in range(3):
        line = radar.read(path, channel=channel)
        assert_array_equal(line.traces[:, 2:], (channel + 1) * COUNTS[:, 2:])
        assert_allclose(line.dt, (channel + 1) * 0.5e-9)
    with pytest.warns(AccuracyWarning, match="pass channel, from 0 to 2"):
        assert_array_equal(radar.read(path).traces[:, 2:], COUNTS[:, 2:])
    with pytest.raises(ValueError, match="from 0 to 2, not 3"):
        radar.read(path, channel=3)


def test_signed_dzt_samples_warn_and_the_advice_recovers_them(tmp_path):
    path = dzt(tmp_path, [COUNTS % 65536 - 32768])
    with pytest.warns(AccuracyWarning, match="take traces % 65536 - 32768"):
        traces = radar.read(path).traces
    assert_array_equal(traces[:, 2:] % 65536 - 32768, COUNTS[:, 2:])


def test_a_dzt_by_clock_from_an_unknown_antenna_reads(tmp_path):
    line = radar.read(dzt(tmp_path, per_metre=0, name=b"H\xe9misph\xe8re\0junk"[:14]))
    assert line.positions is None
    assert line.header["rh_antname"] == "Hémisphère"


@pytest.mark.parametrize(
    ("offset", "code", "value", "message"),
    [
        (2, "<H", 0, "rh_data, its size, is 0"),
        (2, "<H", 1000, "no room for one trace"),
        (4, "<H", 65535, "no room for one trace"),
        (4, "<H", 7, "3 traces of 14 bytes and 6 bytes more"),
        (6, "<H", 12, "8 samples of 12 bits"),
        (14, "<f", np.nan, "nan scans per metre"),
        (26, "<f", 0, "pass the true one as dt"),
    ],
)
def test_a_wrong_dzt_header_is_explained(tmp_path, offset, code, value, message):
    with pytest.raises(ValueError, match=message):
        radar.read(patch(dzt(tmp_path), offset, code, value))
