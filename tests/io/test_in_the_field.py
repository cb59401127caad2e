"""What instruments and other programs write beyond the plain case."""

import struct
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from formats.handmade import COUNTS, dt1, dzt, gprmax, gpz, impulse, mala, segy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar
from pylops_radar25d import AccuracyWarning, processing

either_order = pytest.mark.parametrize("order", "><")
# Bytes of a SEG-Y trace header, from 1 as in the standard.
ELEVATION, SCALAR, SOURCE_X, SOURCE_Y, UNITS = 41, 71, 73, 77, 89


def patch(path, *changes):
    raw = bytearray(path.read_bytes())
    for offset, code, *values in changes:
        struct.pack_into(code, raw, offset, *values)
    path.write_bytes(raw)
    return path


def test_any_array_or_impulse_radar_line_gives_its_counts(tmp_path):
    @settings(max_examples=25)
    @given(st.integers(1, 4), st.integers(1, 4), st.sampled_from([16, 32]), st.data())
    def check(channels, scans, bits, data):
        random, top = np.random.default_rng(scans), 2 ** (bits - 2)
        counts = random.integers(-top, top, (scans, channels, 5))
        suffix = ".rd3" if bits == 16 else ".rd7"
        path = mala(tmp_path, counts.reshape(-1, 5), suffix, {"NUMBER_OF_CH": channels})
        channel = data.draw(st.integers(0, channels - 1))
        line = radar.read(path, channel=channel)
        assert_array_equal(line.traces, counts[:, channel])
        assert_array_equal(line.positions, 2 + np.arange(scans) / 4)
        line = radar.read(impulse(tmp_path, counts[:, channel], bits))
        assert_array_equal(line.traces, counts[:, channel])
        assert_array_equal(line.positions, np.arange(scans) / 4)

    check()


def test_an_array_warns_of_its_channels_and_one_of_them_is_written_alone(tmp_path):
    path = mala(tmp_path, np.vstack([COUNTS, -COUNTS]), changes={"NUMBER_OF_CH": 2})
    with pytest.warns(AccuracyWarning, match="has 2 channels"):
        line = radar.read(path)
    radar.write(path, line)
    assert_array_equal(radar.read(path).traces, line.traces)
    assert radar.read(path).header["NUMBER_OF_CH"] == "1"
    with pytest.raises(ValueError, match="3 traces cannot be shared among the 2"):
        radar.read(mala(tmp_path, changes={"NUMBER_OF_CH": 2}))


def test_impulse_radar_by_clock_or_of_unknown_width(tmp_path):
    by_clock = impulse(tmp_path, changes={"TRIG SOURCE": "time"})
    assert radar.read(by_clock).positions is None
    with pytest.raises(ValueError, match="must be 16 or 32 bits, not 24"):
        radar.read(impulse(tmp_path, changes={"DATA VERSION": 24}))


def test_redefined_words_of_a_dt1_are_not_read_as_usual(tmp_path):
    changes = {f"TRACEHEADERDEF_{n}": "OTHER" for n in (2, 3, 6, 25)}
    path = patch(
        dt1(tmp_path, changes=changes), (4, "<5f", np.nan, 5, 0, 0, 4), (96, "<f", 1)
    )
    line = radar.read(path)
    assert_array_equal(line.traces, COUNTS)
    assert_array_equal(line.positions, [7, 7.5, 8])
    assert not line.marks.any()
    radar.write(path, line)
    assert "TRACEHEADERDEF" not in path.with_suffix(".hd").read_text("utf-8")


@pytest.mark.parametrize(
    ("megahertz", "more", "outcome"),
    [
        (250, {}, "no positions"),
        (1000, {"POSITION UNITS": "ft"}, "no positions"),
        (500, {"POSITION UNITS": "ft"}, "taken as lengths"),
        (50, {"TRIGGER MODE": "Free"}, "taken as lengths"),
        (100, {}, None),
        (1000, {"POSITION UNITS": "cm"}, None),
    ],
)
def test_steps_of_one_may_be_trace_numbers(tmp_path, megahertz, more, outcome):
    path = dt1(tmp_path, changes={"NOMINAL FREQUENCY": megahertz} | more, x=(1, 2, 3))
    if outcome is None:
        line = radar.read(path)
    else:
        with pytest.warns(AccuracyWarning, match=f"free run, .*{outcome}"):
            line = radar.read(path)
    assert (line.positions is None) == (outcome == "no positions")


@pytest.mark.parametrize(("final", "step"), [(3, 0.5), (9, 0.25), (2.5, 0.3)])
def test_an_hd_with_another_end_or_step_than_its_traces_warns(tmp_path, final, step):
    path = dt1(tmp_path, changes={"FINAL POSITION": final, "STEP SIZE USED": step})
    with pytest.warns(AccuracyWarning, match=r"end at 2\.5 in steps of 0\.25"):
        assert_array_equal(radar.read(path).positions, [2, 2.25, 2.5])


@pytest.mark.parametrize(
    ("make", "top"),
    [
        (mala, 32767),
        (lambda folder, counts: mala(folder, counts, ".rd7"), 2**23 - 1),
        (impulse, 29000),
        (lambda folder, counts: dt1(folder, counts / 7, "f"), 30000),
        (lambda folder, counts: dzt(folder, [counts], 8), 127),
        (lambda folder, counts: dzt(folder, [counts], 16), 32767),
    ],
)
def test_flat_tops_warn_and_smooth_peaks_do_not(tmp_path, make, top):
    wave = top * np.sin(np.arange(400) / 40) * np.array([[0.5], [1.5], [0]])
    with pytest.warns(AccuracyWarning, match="1 of the 3 traces .* first trace 1"):
        radar.read(make(tmp_path, wave.clip(-top, top).astype(int)))
    for scale in 0.6, 50 / top:
        radar.read(make(tmp_path, (wave * scale).astype(int)))


def with_gain(folder, *decibels, count=None):
    """A constant 300, amplified along straight lines in decibels."""
    sound = np.nan_to_num(decibels).clip(-40, 40)
    curve = np.interp(np.linspace(0, 1, 41), np.linspace(0, 1, len(sound)), sound)
    counts = np.tile(np.rint(300 * 10 ** (curve / 20)), (3, 1)).astype(int)
    gain = 128, f"<H{len(decibels)}f", count or len(decibels), *decibels
    return patch(dzt(folder, [counts]), (40, "<2H", 128, 2 + 4 * len(decibels)), gain)


def test_a_range_gain_is_reported_and_removed_before_or_after_other_steps(tmp_path):
    with pytest.warns(AccuracyWarning, match="range gain of -3 to 30 dB"):
        line = radar.read(with_gain(tmp_path, -3, 20, 12.5, 30))
    assert line.header["range_gain"] == [-3, 20, 12.5, 30]
    shifted = processing.crop(processing.set_time_zero(line, 7 * line.dt), 20 * line.dt)
    lines = [line, shifted, line.replace(traces=line.traces[:, ::2], dt=2 * line.dt)]
    for suffix in ".rd7", ".dt1", ".sgy":
        radar.write(tmp_path / f"copy{suffix}", shifted)
        lines.append(radar.read(tmp_path / f"copy{suffix}"))
    for plain in map(processing.remove_gain, lines):
        assert_allclose(plain.traces[:, 2:], 300, rtol=3e-3)
        assert_array_equal(processing.remove_gain(plain).traces, plain.traces)
    with pytest.raises(ValueError, match="call remove_gain before set_time_zero"):
        processing.remove_gain(processing.set_time_zero(line, [0, 1e-9, 2e-9]))


def test_junk_is_not_taken_for_a_gain(tmp_path):
    assert "range_gain" not in radar.read(with_gain(tmp_path, 3e28)).header
    for decibels, count in ((0, np.nan), None), ((0, 6), 60000):
        with pytest.warns(AccuracyWarning, match="range gain .* is damaged"):
            line = radar.read(with_gain(tmp_path, *decibels, count=count))
        assert "range_gain" not in line.header


def test_a_line_of_a_project_is_named_with_as_many_folders_as_it_needs(tmp_path):
    names = "A/Line 1", "A/Line 1.5", "B\\Line 1", "__MACOSX/A/._Line 1"
    path = gpz(tmp_path, {name: (i + 1) * COUNTS for i, name in enumerate(names)})
    for line, factor in ("a/line 1", 1), ("Line 1.5", 2), ("B/Line 1.DT1", 3), ("B", 3):
        assert_array_equal(radar.read(path, line=line).traces, factor * COUNTS)
    for line, found in (None, "3 lines"), ("Line 1", "2 lines"), ("C", "no lines"):
        with pytest.raises(ValueError, match=f"has {found}.*'A/Line 1'.*'B/Line 1'"):
            radar.read(path, line=line)
    assert [file.name for file in tmp_path.iterdir()] == ["line.gpz"]


def test_an_archive_cannot_unpack_to_more_than_it_says_or_than_the_limit(tmp_path):
    header = dt1(tmp_path).with_suffix(".hd").read_bytes()
    for claimed, message in (
        (2**30 + 1, "limit of 1 GiB"),
        (432, "truncated or damaged"),
    ):
        with zipfile.ZipFile(tmp_path / "a.gpz", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("a.HD", header)
            archive.writestr("a.DT1", bytes(10**7))
            archive.getinfo("a.DT1").file_size = claimed
        tracemalloc.start()
        try:
            with pytest.raises(ValueError, match=message):
                radar.read(tmp_path / "a.gpz")
            assert tracemalloc.get_traced_memory()[1] < 3e6
        finally:
            tracemalloc.stop()
    with pytest.raises(ValueError, match="oddly compressed"):
        radar.read(gpz(tmp_path, method=zipfile.ZIP_BZIP2))


@either_order
@pytest.mark.parametrize(
    ("binary", "extra"),
    [
        ([(3501, "B", 77), (3502, "B", 2), (3269, "i", 10**9), (3513, "Q", 2**40)], 0),
        ([(3501, "B", 2), (3269, "i", 10**9), (3507, "i", -7)], 0),
        ([(3501, "B", 1), (3507, "i", 3)], 0),
        ([(3501, "B", 2), (3507, "i", 2), (3513, "Q", 3), (3521, "Q", 3600)], 2),
        ([(3501, "B", 2), (3502, "B", 1), (3507, "H", 1), (3509, "H", 1)], 1),
    ],
    ids=["stray byte", "stray 2", "revision 1", "revision 2.0", "revision 2.1"],
)
def test_only_a_true_revision_2_changes_the_layout(tmp_path, order, binary, extra):
    path = segy(tmp_path, order, 1, binary=binary, extra=extra)
    assert_array_equal(radar.read(path.rename(tmp_path / "a.SEG")).traces, COUNTS)


@pytest.mark.parametrize("stale", [4, 512])
def test_one_stale_count_in_all_trace_headers_only_warns(tmp_path, stale):
    with pytest.warns(AccuracyWarning, match=f"claim {stale} samples"):
        line = radar.read(segy(tmp_path, fields=[(115, "H", stale)]))
    assert_array_equal(line.traces, COUNTS)


@pytest.mark.parametrize("lost", range(3))
def test_a_segy_trace_without_a_fix_is_put_in_line(tmp_path, lost):
    steps, fix = np.arange(3), np.arange(3) != lost
    fields = [(SOURCE_X, "i", fix * (500000 + 3 * steps))]
    fields += [(SOURCE_Y, "i", fix * (5200000 + 4 * steps))]
    with pytest.warns(AccuracyWarning, match=r"1 traces of .* lie at \(0, 0\)"):
        assert_allclose(radar.read(segy(tmp_path, fields=fields)).positions, 5 * steps)
    fields = [
        (SOURCE_X, "i", fix * -2700000),
        (SOURCE_Y, "i", fix * (21600000 + steps)),
    ]
    fields += [(SCALAR, "h", -100), (UNITS, "h", 2 * fix), (ELEVATION, "i", 9 * fix)]
    with pytest.warns(AccuracyWarning, match="as without a GPS fix"):
        line = radar.read(segy(tmp_path, fields=fields))
    assert_allclose(line.positions, steps * 111412 / 360000, rtol=1e-5)
    assert_allclose(line.coordinates[2], [-7.5, 60 + 2 / 360000, 9], rtol=1e-12)


@pytest.mark.parametrize("scalar", [0, -1000])
@pytest.mark.parametrize("start", [(412000, 6100000), (-7.5, 46.5)])
def test_floats_are_not_taken_for_integer_coordinates(tmp_path, scalar, start):
    x, y = np.outer(start, 1 + 2e-6 * np.arange(3))
    fields = [(SCALAR, "h", scalar), (SOURCE_X, "f", x), (SOURCE_Y, "f", y)]
    with pytest.warns(AccuracyWarning, match="look like floats"):
        assert radar.read(segy(tmp_path, fields=fields)).positions is None


def along(*coordinates):
    return np.column_stack(np.broadcast_arrays(*coordinates, np.zeros(3))[:3])


@pytest.mark.parametrize(
    ("source", "receiver", "positions", "fixed"),
    [
        (along([1, 2, 3], 5), along([2, 3, 4], 5), [1.5, 2.5, 3.5], None),
        (along(0, [3, 2, 1]), along(4, [3, 2, 1]), [3, 2, 1], None),
        (along([0, 3, 6], [0, 4, 8]), along([1, 4, 7], [0, 4, 8]), [0, 5, 10], None),
        (along(1, 5), along([2, 3, 4], 5), [2, 3, 4], [1, 1, 1]),
        (along(0, [2, 3, 4]), along(4, 1), [2, 3, 4], [1, 1, 1]),
    ],
)
def test_a_merged_scan_has_positions(tmp_path, source, receiver, positions, fixed):
    path = gprmax(tmp_path, [{"Ez": COUNTS.T}])
    with h5py.File(path, "a") as file:
        file["trace_metadata/srcs/src1/Position"] = source
        file["trace_metadata/rxs/rx1/Position"] = receiver
    scan = radar.read(path)
    assert_allclose(scan.positions, positions)
    assert np.array_equal(scan.fixed_positions, fixed)


def test_positions_of_another_scan_are_left_out(tmp_path):
    path = gprmax(tmp_path, [{"Ez": COUNTS.T}])
    with h5py.File(path, "a") as file:
        file.create_dataset(
            "trace_metadata/rxs/rx1/Position", (10**11, 3), chunks=(8, 3), dtype="f8"
        )
    with pytest.warns(AccuracyWarning, match="not a place for each of the 3 traces"):
        assert radar.read(path).positions is None


def test_transmission_lines_are_read_like_receivers(tmp_path):
    path = gprmax(tmp_path)
    with pytest.raises(ValueError, match="no transmission lines"):
        radar.read(path, component="Vtotal")
    with h5py.File(path, "a") as file:
        for i in range(2):
            file[f"tls/tl{i + 1}/Vtotal"], file[f"tls/tl{i + 1}/Vinc"] = -COUNTS[
                i : i + 2
            ]
    assert_array_equal(radar.read(path).traces, COUNTS)
    assert_array_equal(radar.read(path, component="Vtotal").traces, -COUNTS[:2])
    assert_array_equal(
        radar.read(path, component="Vinc", channel=1).traces, -COUNTS[2:]
    )
    with h5py.File(path, "a") as file:
        del file["rxs"]
    assert radar.read(path).header["component"] == "Vtotal"
