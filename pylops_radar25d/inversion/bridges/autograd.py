"""The forward model as PyTorch sees it."""

from functools import cache
from typing import TYPE_CHECKING, Any

from ..._support import checks
from ..._support.extras import optional_module
from ...simulation import Simulation, experiment_of

if TYPE_CHECKING:
    import torch


def torch_data(
    sim: Simulation,
    eps_r: "torch.Tensor | None" = None,
    sigma: "torch.Tensor | None" = None,
    mu_r: "torch.Tensor | None" = None,
) -> "torch.Tensor":
    """``sim.with_medium(...).data()``, with exact first derivatives for PyTorch.

    It needs the extra ``torch``. The factors are kept until the result is dropped.

    Parameters
    ----------
    sim : Simulation
    eps_r, sigma, mu_r : torch.Tensor, optional
        Real, of any shape that `Medium` takes. Those left out are the simulation's.

    Returns
    -------
    torch.Tensor, complex128, (frequencies, traces)
        On the device of the first tensor.
    """
    checks.instance("sim", sim, Simulation)
    given = {"eps_r": eps_r, "sigma": sigma, "mu_r": mu_r}
    tensors = {name: value for name, value in given.items() if value is not None}
    if not tensors:
        raise ValueError("give at least one of eps_r, sigma and mu_r as a tensor")
    return _function().apply(sim, tuple(tensors), *tensors.values())


@cache
def _function() -> Any:
    torch: Any = optional_module("torch", "torch_data", "torch")

    class Data(torch.autograd.Function):
        @staticmethod
        def forward(context: Any, sim: Simulation, names: tuple, *tensors: Any) -> Any:
            for name, tensor in zip(names, tensors, strict=True):
                checks.instance(name, tensor, torch.Tensor)
            arrays = (tensor.numpy(force=True) for tensor in tensors)
            medium = sim.medium.replace(**dict(zip(names, arrays, strict=True)))
            context.sim, context.names = sim.with_medium(medium), names
            context.save_for_backward(*tensors)
            return torch.from_numpy(context.sim.data()).to(tensors[0].device)

        @staticmethod
        @torch.autograd.function.once_differentiable
        def backward(context: Any, slope: Any) -> tuple:
            gradient = experiment_of(context.sim).gradient(slope.numpy(force=True))
            slopes = [
                torch.from_numpy(gradient[name]).sum_to_size(tensor.shape).to(tensor)
                for name, tensor in zip(
                    context.names, context.saved_tensors, strict=True
                )
            ]
            return None, None, *slopes

    return Data
