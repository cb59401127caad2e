"""The container of traces."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pylops_radar25d import Radargram


def test_inputs_are_copied_as_floats():
    counts, header = np.array([[1, 2], [3, 4]], np.int16), {"picks": [1]}
    gather = Radargram(counts, 1e-9, [0, 1], 5, header)
    counts[0, 0], header["picks"][0] = 9, 9
    assert_array_equal(gather.traces, np.array([[1.0, 2], [3, 4]]), strict=True)
    assert_array_equal(gather.fixed_positions, np.array([5.0, 5]), strict=True)
    assert gather.header == {"picks": [1]}


def test_one_time_series_is_one_trace_that_starts_at_zero():
    trace = Radargram([5, 6, 7], 2e-9, positions=3)
    assert (trace.traces.shape, trace.positions.shape) == ((1, 3), (1,))
    assert_array_equal(trace.times, [0, 2e-9, 4e-9])


def test_it_is_immutable_even_after_pickling():
    made = Radargram(np.eye(2), 1e-9, [0, 1], header={"site": "quarry"})
    for gather in made, pickle.loads(pickle.dumps(made)):
        assert gather.header == {"site": "quarry"}
        with pytest.raises(AttributeError, match="immutable"):
            gather.dt = 2e-9
        with pytest.raises(ValueError, match="read-only"):
            gather.traces[0, 0] = 2
        with pytest.raises(TypeError, match="immutable"):
            gather.header["site"] = "field"


def test_replace_changes_only_what_it_names():
    gather = Radargram(np.ones((2, 5)), 0.4e-9, [0, 1.5], header={"a": 1})
    changed = gather.replace(fixed_positions=3, header=gather.header | {"b": 2})
    assert changed.header == {"a": 1, "b": 2}
    assert gather.fixed_positions is None
    assert repr(changed) == (
        "Radargram(2 traces of 5 samples, dt=0.4 ns, positions=0 to 1.5 m, "
        "fixed_positions=3 m)"
    )


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"traces": []}, ValueError, "at least one of each"),
        ({"traces": np.ones((2, 2, 2))}, ValueError, r"shape \(traces, samples\)"),
        ({"traces": [1, np.nan]}, ValueError, "must be finite"),
        ({"traces": [1j]}, TypeError, "not complex numbers"),
        ({"dt": -1e-9}, ValueError, "dt must be positive"),
        ({"dt": 0.4}, ValueError, "if it is in ns, write 0.4e-9"),
        ({"positions": np.arange(5)}, ValueError, "traces looks transposed"),
        ({"positions": 1}, ValueError, r"must have shape \(2,\)"),
        ({"fixed_positions": 1}, ValueError, "needs positions"),
        ({"header": "quarry"}, TypeError, "header must be of type Mapping"),
    ],
)
def test_bad_input_is_explained(changes, error, message):
    with pytest.raises(error, match=message):
        Radargram(**{"traces": np.ones((2, 5)), "dt": 1e-9} | changes)
