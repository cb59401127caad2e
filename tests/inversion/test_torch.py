"""The forward model under PyTorch's automatic differentiation."""

import pytest
from cases import small_crosshole, with_anomaly

from pylops_radar25d import inversion

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.slow


def test_torch_gets_the_gradient_that_differences_give():
    sim = small_crosshole([80e6])
    pattern = torch.tensor(with_anomaly(sim.medium).eps_r / 6)

    def data(eps_r, millisiemens):
        return inversion.torch_data(sim, eps_r * pattern, millisiemens / 1e3)[:, :3]

    inputs = [torch.tensor(v, dtype=float, requires_grad=True) for v in (6, 3)]
    assert torch.autograd.gradcheck(data, inputs, rtol=1e-5)
