"""Materials as the cells of a medium, so that both are numbered alike."""

import numpy as np

from ..grid import Grid
from ..medium import ColeCole, Medium
from .bodies import Material
from .mixing import flat, taken


def in_a_row(medium: Medium, materials: list[Material]) -> Medium:
    """The cells of `medium`, and then the materials, as a medium one cell deep."""
    cells = np.prod(medium.grid.shape)
    eps_r, sigma, mu_r = (
        np.column_stack(
            [
                flat(getattr(medium, name), medium),
                *(getattr(m, name) for m in materials),
            ]
        )[..., None]
        for name in ("eps_r", "sigma", "mu_r")
    )
    relaxations = []
    for term in medium.relaxations:
        delta_eps, tau, alpha = (flat(v, medium)[0] for v in vars(term).values())
        relaxations.append(
            ColeCole(
                np.pad(delta_eps, (0, len(materials)))[:, None],
                np.pad(tau, (0, len(materials)), "edge")[:, None],
                np.pad(alpha, (0, len(materials)), "edge")[:, None],
            )
        )
    for i, material in enumerate(materials):
        here = np.arange(cells + len(materials))[:, None] == cells + i
        relaxations += [
            ColeCole(here * term.delta_eps, term.tau.item(), term.alpha.item())
            for term in material.relaxations
        ]
    return Medium(Grid(eps_r.shape[1:], 1), eps_r, sigma, mu_r, relaxations)


def row_of(materials: list[Material]) -> Medium:
    """The materials alone, as a medium one cell deep."""
    row = in_a_row(Medium(Grid((1, 1), 1), 1), materials)
    return taken(row, 1 + np.arange(len(materials)))
