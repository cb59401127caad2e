"""How a section is scored: against a truth, against another, and by its predictions."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

import pylops_radar25d as radar
from pylops_radar25d import layouts, processing

NAMES = "eps_r", "sigma"


def show(name, scores):
    print(
        name, *(f"\n  {key}: {value:.3f}" for key, value in scores.items()), flush=True
    )


def sampled(grid, values, x, z):
    """Linear interpolation between the cells' centres."""
    between = RegularGridInterpolator((grid.x, grid.z), values)
    return between(tuple(np.meshgrid(x, z, indexing="ij")))


def logarithm(result, name, x, z):
    """A property's logarithm, and the deviation of that."""
    grid = result.medium.grid
    values = np.log(np.maximum(getattr(result.medium, name), 1e-12))
    return sampled(grid, values, x, z), sampled(grid, result.uncertainty[name], x, z)


def against_truth(result, truth):
    """Over the cells 0.4 m or more from the holes, within the antennas' depths."""
    top, bottom = truth.get("depths", (1.5, 8.8))
    across = (truth["x"] > 0.4) & (truth["x"] < truth["separation"] - 0.4)
    down = (truth["z"] > top) & (truth["z"] < bottom)
    scores = {}
    for name in NAMES:
        found, deviation = logarithm(result, name, truth["x"][across], truth["z"][down])
        error = found - np.log(truth[name][np.ix_(across, down)])
        scores[f"{name} error"] = np.sqrt(np.mean(error**2))
        scores[f"{name} held"] = np.mean(np.abs(error) < 2 * deviation)
    acquisition = result.acquisition
    scores["shift error, m"] = acquisition.receiver_shift - truth["receiver_shift"]
    scores["delay error, ns"] = 1e9 * np.std(acquisition.delays - truth["delays"])
    return scores


def deep_cells(grid, margin):
    """The centres of t0302's cells from 6.5 to 13 m, this far from the holes."""
    across = (grid.x >= margin) & (grid.x <= 2.849 - margin)
    return grid.x[across], grid.z[(grid.z >= 6.5) & (grid.z <= 13)]


def deep_conductivity(result):
    grid = result.medium.grid
    inner = logarithm(result, "sigma", *deep_cells(grid, 0.3))[0]
    every = logarithm(result, "sigma", *deep_cells(grid, -np.inf))[0]
    top = logarithm(result, "sigma", deep_cells(grid, 0.3)[0], np.arange(1, 5, 0.1))[1]
    deep = logarithm(result, "sigma", *deep_cells(grid, 0.3))[1]
    return {
        "deviation, deep": np.median(deep),
        "deviation, 1 to 5 m": np.median(top),
        "scatter of log sigma": inner.std(),
        "furthest from the median": np.exp(np.abs(every - np.median(inner)).max()),
        "median sigma": np.exp(np.median(inner)),
        "highest sigma": result.medium.sigma.max(),
    }


def agreement(one, other):
    """The share of the deep cells within two combined deviations."""
    scores, cells = {}, deep_cells(one.medium.grid, 0.3)
    for name in NAMES:
        (a, da), (b, db) = (logarithm(result, name, *cells) for result in (one, other))
        scores[f"{name} agrees"] = np.mean(np.abs(a - b) < 2 * np.hypot(da, db))
    return scores


def residual_energy(result, panel, survey, chosen):
    """Of t0302's predicted traces among the `chosen`, from 25 to 66 MHz and to 45°."""
    spectra = []
    for traces in (processing.dewow(panel), result.predicted):
        traces = processing.taper(traces, fall=(160e-9, 200e-9))
        kept, traces = layouts.select(
            survey, traces, chosen, max_angle=45, source_z=(None, 13.4)
        )
        frequencies = [25e6, 32e6, 40e6, 48e6, 56e6, 66e6]
        spectra.append(radar.to_spectra(traces.traces, traces.dt, frequencies, 3e6))
    residual = (spectra[1] - spectra[0]) * processing.trace_weights(spectra[0])
    energy = np.sum(np.abs(residual) ** 2, axis=0)
    depths = kept.sources.positions[kept.pairs[:, 0], 2]
    deep = np.minimum(depths, depths + kept.offsets[:, 2]) > 6.5
    return {"residual": energy.mean(), "deep residual": energy[deep].mean()}
