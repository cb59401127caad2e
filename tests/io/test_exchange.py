"""SEG-Y and gprMax files."""

import h5py
import numpy as np
import pytest
from formats.handmade import COUNTS, gprmax, segy
from numpy.testing import assert_allclose, assert_array_equal

import pylops_radar25d as radar
from pylops_radar25d import AccuracyWarning

# Bytes of a trace header, from 1 as in the standard.
SCALAR, SOURCE_X, SOURCE_Y, GROUP_X, GROUP_Y, UNITS, CDP_X = 71, 73, 77, 81, 85, 89, 181
either_order = pytest.mark.parametrize("order", "><")


@either_order
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8, 11])
def test_segy_samples_of_each_type_and_order(tmp_path, order, code):
    line = radar.read(segy(tmp_path, order, code))
    assert_array_equal(line.traces, COUNTS)
    assert_allclose(line.dt, 0.5e-9)
    assert line.positions is None
    assert line.header["text"] == "IN PICOSECONDS"


@either_order
def test_extended_text_headers_are_passed_over(tmp_path, order):
    line = radar.read(segy(tmp_path, order, binary=[(3505, "h", 2)]))
    assert_array_equal(line.traces, COUNTS)


def test_an_interval_of_unknown_unit_warns_until_it_is_settled(tmp_path):
    path = segy(tmp_path, text="", binary=[(3217, "H", 2)])
    with pytest.warns(AccuracyWarning, match="picoseconds are assumed.*interval_unit"):
        assert radar.read(path).dt == 2e-12
    for unit, dt in ("ps", 2e-12), ("ns", 2e-9), ("us", 2e-6):
        assert radar.read(path, interval_unit=unit).dt == dt
    with pytest.raises(ValueError, match="interval_unit must be one of"):
        radar.read(path, interval_unit="ms")
    with pytest.raises(ValueError, match="not both"):
        radar.read(path, interval_unit="ns", dt=2e-9)


@either_order
def test_the_interval_may_be_in_the_traces_alone_and_exceed_int16(tmp_path, order):
    path = segy(tmp_path, order, binary=[(3217, "H", 0)], fields=[(117, "H", 40000)])
    assert_allclose(radar.read(path).dt, 40e-9)


@either_order
def test_revision_2_gives_the_interval_as_a_fraction_of_a_microsecond(tmp_path, order):
    binary = [(3217, "H", 0), (3273, "d", 1.25e-4), (3501, "B", 2)]
    assert_allclose(radar.read(segy(tmp_path, order, 3, "", binary)).dt, 0.125e-9)


@either_order
@pytest.mark.parametrize(
    ("coordinates", "scalar", "positions", "fixed"),
    [
        ({SOURCE_X: [100, 125, 150]}, -100, [1, 1.25, 1.5], None),
        ({CDP_X: [3, 2, 1]}, 10, [30, 20, 10], None),
        ({GROUP_Y: [1, 2, 4], GROUP_X: 9}, 0, [1, 2, 4], None),
        ({SOURCE_X: [1, 2, 3], GROUP_X: [3, 4, 5]}, 1, [2, 3, 4], None),
        ({SOURCE_X: [500, 503, 503], SOURCE_Y: [900, 904, 906]}, 1, [0, 5, 7], None),
        ({SOURCE_X: 1, GROUP_X: [2, 3, 4]}, 1, [2, 3, 4], [1, 1, 1]),
        ({SOURCE_X: [2, 3, 4], GROUP_X: 1}, 1, [2, 3, 4], [1, 1, 1]),
        ({SOURCE_X: [9, 7, 5], GROUP_X: [11, 13, 15]}, 1, [11, 13, 15], [9, 7, 5]),
        (
            {SOURCE_X: 1, SOURCE_Y: 1, GROUP_X: [4, 7, 10], GROUP_Y: [5, 9, 13]},
            1,
            [5, 10, 15],
            [0, 0, 0],
        ),
    ],
)
def test_coordinates_become_metres_along_the_line(
    tmp_path, order, coordinates, scalar, positions, fixed
):
    fields = [(SCALAR, "h", scalar), *((b, "i", v) for b, v in coordinates.items())]
    line = radar.read(segy(tmp_path, order, fields=fields))
    assert_allclose(line.positions, positions)
    if fixed is None:
        assert line.fixed_positions is None
    else:
        assert_allclose(line.fixed_positions, fixed)


def test_coordinates_in_feet(tmp_path):
    path = segy(tmp_path, binary=[(3255, "h", 2)], fields=[(SOURCE_X, "i", [0, 1, 2])])
    assert_allclose(radar.read(path).positions, [0, 0.3048, 0.6096])


def test_coordinates_in_seconds_of_arc(tmp_path):
    north = 60 * 3600
    fields = [(UNITS, "h", 2), (SOURCE_X, "i", [7, 8, 8])]
    fields += [(SOURCE_Y, "i", [north, north, north + 1])]
    # At 60° a degree is 55,800 m to the east and 111,412 m to the north.
    steps = np.diff(radar.read(segy(tmp_path, fields=fields)).positions)
    assert_allclose(steps * 3600, [55800, 111412], atol=0.5)


def test_floats_in_the_place_of_integer_coordinates_give_no_positions(tmp_path):
    path = segy(tmp_path, "<", fields=[(SOURCE_X, "f", [1.0, 1.1, 1.2])])
    with pytest.warns(AccuracyWarning, match="there are no positions"):
        assert radar.read(path).positions is None


def test_traces_that_start_at_different_times_warn(tmp_path):
    with pytest.warns(AccuracyWarning, match="start at different times"):
        radar.read(segy(tmp_path, fields=[(109, "h", [0, 0, 5])]))


@either_order
@pytest.mark.parametrize(
    ("binary", "fields", "message"),
    [
        ([(3217, "H", 0)], [], "interval as 0; pass dt"),
        ([], [(117, "H", 250)], "as both 250 and 500; pass dt"),
        ([(3221, "H", 0)], [], "claims 0 samples"),
        ([(3221, "H", 65535)], [], "no room for one trace"),
        ([(3225, "H", 4)], [], "format code is 4"),
        ([(3501, "B", 2), (3513, "Q", 2**60)], [], "is truncated"),
        ([], [(115, "H", [8, 8, 6])], "trace 2 .* claims 6 samples"),
    ],
)
def test_a_wrong_segy_header_is_explained(tmp_path, order, binary, fields, message):
    with pytest.raises(ValueError, match=message):
        radar.read(segy(tmp_path, order, binary=binary, fields=fields))


def test_gprmax_receivers_come_in_the_order_of_their_numbers(tmp_path):
    y = np.arange(12) / 8
    path = gprmax(tmp_path, [{"Ez": [i, -i]} for i in y], [(1, i, 2) for i in y])
    run = radar.read(path)
    assert_array_equal(run.traces, np.column_stack([y, -y]))
    assert_array_equal(run.positions, y)
    assert_array_equal(run.fixed_positions, np.full(12, 0.2))
    assert (run.dt, run.header["Title"]) == (0.5e-9, "A pipe")
    assert_array_equal(radar.read(path, channel=10).traces, [[1.25, -1.25]])


def test_gprmax_receivers_off_an_axis_are_placed_in_the_header_only(tmp_path):
    run = radar.read(gprmax(tmp_path, places=np.eye(3)))
    assert run.positions is None
    assert run.header["receiver_positions"] == np.eye(3).tolist()


def test_a_merged_scan_is_transposed_and_has_no_positions(tmp_path):
    path = gprmax(tmp_path, [{"Ez": COUNTS.T}, {"Ez": -COUNTS.T}])
    with pytest.warns(AccuracyWarning, match="has 2 channels"):
        scan = radar.read(path)
    assert_array_equal(scan.traces, COUNTS)
    assert scan.positions is None
    assert_array_equal(radar.read(path, channel=1).traces, -COUNTS)


def test_the_component_is_chosen_or_ez_or_the_only_one(tmp_path):
    path = gprmax(tmp_path, [{"Ex": [0, 90], "Ez": [0, 1]}])
    assert_array_equal(radar.read(path, component="Ex").traces, [[0, 90]])
    with pytest.warns(AccuracyWarning, match="Ex is far stronger"):
        assert_array_equal(radar.read(path).traces, [[0, 1]])
    with pytest.raises(ValueError, match="one of 'Ex', 'Ez', not 'Hy'"):
        radar.read(path, component="Hy")
    assert radar.read(gprmax(tmp_path, [{"Hy": [1]}])).header["component"] == "Hy"


@pytest.mark.parametrize(
    ("receivers", "message"),
    [
        ([], "has no receivers"),
        ([{}], "has no outputs"),
        ([{"Ez": [1, 2]}, {"Ez": [1]}], "differ in length"),
        ([{"Ez": [1]}, {"Ex": [1]}], "rx2/Ez .* is missing"),
        ([{"Ez": np.ones((2, 2, 2))}], "must be real numbers of shape"),
        ([{"Ez": [0, np.nan]}], "NaN or infinity at sample 1"),
    ],
)
def test_a_wrong_gprmax_file_is_explained(tmp_path, receivers, message):
    with pytest.raises(ValueError, match=message):
        radar.read(gprmax(tmp_path, receivers))


def test_a_data_set_that_claims_what_it_does_not_hold_is_refused(tmp_path):
    path = gprmax(tmp_path, [{}])
    with h5py.File(path, "a") as file:
        file.create_dataset("rxs/rx1/Ez", (10**6, 10**6), "f4", chunks=(8, 8))
    with pytest.raises(ValueError, match="does not hold its values"):
        radar.read(path)


def test_damage_to_a_gprmax_file_is_told_from_a_wrong_argument(tmp_path):
    path = gprmax(tmp_path)
    with pytest.raises(TypeError, match="channel must be an index"):
        radar.read(path, channel="rx1")
    path.write_bytes(path.read_bytes().replace(b"rx3", b"rx\xff"))
    with pytest.raises(ValueError, match=r"line\.out is truncated or damaged"):
        radar.read(path)


def test_a_gprmax_file_without_its_interval_asks_for_it(tmp_path):
    path = gprmax(tmp_path)
    with h5py.File(path, "a") as file:
        del file.attrs["dt"]
    with pytest.raises(ValueError, match="pass dt"):
        radar.read(path)
