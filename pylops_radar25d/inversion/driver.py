"""Full-waveform inversion of spectra, in one call."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from .._support import checks
from ..errors import AccuracyWarning
from ..medium import Medium
from ..medium.cells import PARAMETERS
from ..simulation import Simulation, experiment_of
from .dataset import Dataset, inputs_of, origin_of
from .fit.acquisition import Acquisition
from .fit.noise import NoiseModel
from .model.ground import GroundPrior
from .model.logs import Log
from .model.regularization import Regularization
from .placement import Placement
from .result import InversionResult
from .steps import Options, inverted, model_for
from .windows import cropped

# Wavenumbers for wires along a line may miss the tolerance by a little. Under 3 %, that
# is below the floor of its noise model.
_SLIGHT_ERROR = r"the \d+ wavenumbers at .* may be off by 0\.0[0-2]"


def invert(
    sim: Simulation,
    observed: ArrayLike,
    weights: ArrayLike | None = None,
    wavelet: str | ArrayLike = "estimate",
    norm: str = "l2",
    active: ArrayLike | None = None,
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    regularization: Regularization | GroundPrior | str | None = None,
    noise: NoiseModel | None = None,
    calibrate: bool | str | Sequence[str] = False,
    acquisition: Acquisition | None = None,
    bands: ArrayLike | None = None,
    method: str = "auto",
    iterations: int | None = None,
    callback: Callable[[InversionResult], Any] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool | None = None,
    **misfit_options: Any,
) -> InversionResult:
    """Find the permittivity and the conductivity that explain observed spectra.

    Starting from ``sim.medium``, it minimizes the misfit together with
    penalties on the logarithms of the properties, in bands of rising frequency.

    Parameters
    ----------
    sim : Simulation
        The experiment and the start, which must predict the lowest frequency within
        half a cycle; see `best_uniform`. Active cells without conductivity start from
        a faint one.
    observed, weights, wavelet, norm
        As for `Misfit`.
    active : array_like of bool, (nx, nz), optional
        The cells that may change. By default all but air and metal.
    bounds : mapping, optional
        (low, high) by property, as for `LogModel`. By default `eps_r` also stays below
        the value at which a wavelength spans five cells, or twice the start's.
    regularization : Regularization, GroundPrior or "learned", optional
        With a `GroundPrior`, the noise comes from the residuals and the ground's
        roughness from the data, and the result has an `uncertainty`. "learned" is the
        default `GroundPrior`. It goes with every `norm`.
    noise : NoiseModel, optional
        What is assumed of the data's errors. With a `Regularization`, giving it asks
        for an `uncertainty`, which takes the penalties for a Gaussian prior.
    calibrate : bool or sequence of str
        The attributes of an `Acquisition` to fit beside the medium, such as "delays",
        "gains", "receiver_shift", "length" and "lopsidedness". True is all but
        those from "offset" on, in the order of its arguments. The grid needs room
        around the antennas for them to move and grow.
    acquisition : Acquisition, optional
        Where `calibrate` starts, as from `tomogram`; what it does not name stays so.
        Delays must start within half a cycle, as the medium must.
    bands : array_like, optional
        The highest frequency of each band in hertz, rising. By default those of
        `frequency_bands`.
    method : {"auto", "gauss-newton", "lbfgs"}
        "auto" is truncated Gauss-Newton if its Jacobian can be stored within the
        simulation's memory, and L-BFGS otherwise.
    iterations : int, optional
        The most steps in each band; the last gets twice as many. By default 3 of
        Gauss-Newton or 15 of L-BFGS; with "learned", 3 and then 4.
    callback : callable, optional
        Gets an `InversionResult` at the start of each band and after each step. If it
        returns True, the inversion stops.
    checkpoint : str or path, optional
        A file to which each step is saved. If it exists, the inversion goes on from it.
    progress : bool, optional
        Whether to show a bar. By default as for `sim`.
    **misfit_options
        `gains`, `threshold`, `balance` and `parameters` of `Misfit`.

    Returns
    -------
    InversionResult

    Warns
    -----
    AccuracyWarning
        If the fit suggests cycle skipping, or the result is beyond what the grid
        resolves.
    """
    experiment = experiment_of(sim)
    names = misfit_options.pop("parameters", ("eps_r", "sigma"))
    dataset = Dataset(
        sim.survey,
        observed,
        weights,
        wavelet,
        norm,
        calibrate=calibrate,
        acquisition=acquisition,
        **misfit_options,
    )
    options = Options(
        checks.some_of("parameters", names, PARAMETERS),
        active,
        bounds,
        regularization,
        noise,
        bands,
        method,
        iterations,
        callback,
        checkpoint,
        experiment.settings.resources.progress if progress is None else progress,
    )
    model = model_for([dataset], sim.medium, options)
    inputs = {
        "start": sim.medium,
        "scheme": sim.scheme,
        "background": sim.background,
        **inputs_of(dataset, options.parameters),
        "active": model.active,
        "bounds": {name: (bounds or {}).get(name) for name in options.parameters},
        "regularization": options.penalties,
        "learning": "on" if options.learned else None,
    }
    return inverted([dataset], [experiment], model, options, inputs)


def invert_datasets(
    datasets: Dataset | Sequence[Dataset],
    start: Medium | None = None,
    *,
    regularization: Regularization | GroundPrior | str = "learned",
    noise: NoiseModel | None = None,
    logs: Log | Sequence[Log] = (),
    active: ArrayLike | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    bands: ArrayLike | None = None,
    iterations: int | None = None,
    callback: Callable[[InversionResult], Any] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
    workers: int | None = None,
    memory: float | None = None,
    comm: Any = None,
) -> InversionResult:
    """Find the one medium that explains some datasets.

    Each keeps its own band, wavelet, noise and acquisition. For those from `prepare`,
    the result has predicted traces and a full report.

    Parameters
    ----------
    datasets : Dataset or sequence of Dataset
    start : Medium, optional
        It sets the grid, which must hold all antennas. By default the first dataset's.
    regularization, noise, active, bounds, bands, iterations, callback, checkpoint
        As for `invert`, but the regularization is learned by default.
    logs : Log or sequence of Log
        Measurements of the ground, which the section must also explain.
    progress, workers, memory, comm
        As for `Simulation`. `memory` also covers the posterior and the traces.

    Returns
    -------
    InversionResult
    """
    datasets = list(datasets) if isinstance(datasets, Sequence) else [datasets]
    if not datasets:
        raise ValueError("datasets is empty; give one or more, as from prepare")
    for dataset in datasets:
        checks.instance("each of datasets", dataset, Dataset)
    if len({origin_of(dataset).placement for dataset in datasets}) > 1:
        raise ValueError(
            "the datasets were prepared in different sections; give prepare all "
            "radargrams and surveys at once, as lists"
        )
    medium = datasets[0].start if start is None else start
    if medium is None:
        raise ValueError("start is needed, since the first dataset has none")
    options = Options(
        ("eps_r", "sigma"),
        active,
        bounds,
        regularization,
        noise,
        bands,
        "auto",
        iterations,
        callback,
        checkpoint,
        progress,
        _in_section(logs, origin_of(datasets[0]).placement),
    )
    resources = {"workers": workers, "memory": memory, "comm": comm, "progress": False}
    with warnings.catch_warnings():
        # The grid is judged at the end, in the medium that was found.
        warnings.simplefilter("ignore", AccuracyWarning)
        sims = []
        for dataset in datasets:
            window = origin_of(dataset).window
            ground = medium
            if window and options.learned and medium is dataset.start:
                ground = cropped(medium, window)
            sims.append(Simulation(ground, dataset.survey, **resources))
    inputs = {
        name + (f" of dataset {index}" if index else ""): value
        for index, dataset in enumerate(datasets)
        for name, value in inputs_of(dataset, options.parameters).items()
    }
    inputs |= {
        "medium to start from": start or (None if "start" in inputs else medium),
        "regularization": None if options.learned else options.penalties,
        "active": active,
        "bounds": bounds,
    }
    model = model_for(datasets, medium, options)
    with threadpool_limits(workers), warnings.catch_warnings():
        if any(origin_of(dataset).reflections for dataset in datasets):
            warnings.filterwarnings("ignore", _SLIGHT_ERROR, AccuracyWarning)
        return inverted(datasets, [*map(experiment_of, sims)], model, options, inputs)


def _in_section(logs: Log | Sequence[Log], placement: Placement) -> list[Log]:
    placed = []
    for log in logs if isinstance(logs, Sequence) else [logs]:
        checks.instance("each of logs", log, Log)
        placed.append(
            Log(log.name, placement.points(log.positions), log.values, log.errors)
        )
    return placed
