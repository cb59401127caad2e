"""Fitted rules, on fields that they were not fitted to."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pylops_radar25d.discretization import bands
from pylops_radar25d.discretization.probes import Probes, Reach
from pylops_radar25d.discretization.wavenumbers import error_of


def probes(k, across, echo):
    reach = Reach(np.array(across), np.zeros(len(across)), echo, 1e-30, np.ones((2, 2)))
    return Probes(np.array(k), reach, 1, 0.01, 1e-13)


@settings(max_examples=15)
@given(st.floats(1, 9), st.floats(0.02, 0.6), st.floats(1, 12), st.floats(0, 1))
def test_a_fitted_rule_serves_the_media_and_offsets_between(index, loss, spread, mix):
    ends = np.array([1, index * np.exp(0.1j)]) * np.exp(1j * loss)
    scales, across = np.linspace(4, 6, 5), np.geomspace(0.3, 0.3 * spread, 5)
    band = [probes(bands.filled(s * ends), across, 0.6 * spread) for s in scales]
    rules = bands.fitted_rules(band, np.ones(5), 0.01, 0.01)
    assert len({len(rule.ky) for rule in rules}) == 1
    for scale, rule in zip(scales, rules, strict=True):
        k, offset = scale * ends[0] ** mix * ends[1] ** (1 - mix), 0.3 * spread**mix
        assert error_of(rule, probes([k], [offset], offset)) < 0.02
