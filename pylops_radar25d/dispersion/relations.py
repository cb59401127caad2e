"""The dispersion relations of the schemes, and what follows from them."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._support import checks
from .._support.typing import FloatArray
from ..medium import Medium
from ..medium.waves import wavenumbers
from .schemes import PUBLISHED_WEIGHTS, check_scheme

_Scheme = str | tuple[float, float]

# Two cells to a wavelength: shorter waves are aliases of longer ones.
_NYQUIST = 0.5
# With fewer than four cells to a wavelength no scheme is of use, on however short
# a path.
_COARSEST = 0.25
# Rounding hides the error of the compact scheme on finer grids than this.
_FINEST = 2e-3
# A derivative by a complex step subtracts nothing, so the step can be tiny.
_STEP = 1e-20
# Any smaller K gives the same velocities, and its complex step could underflow.
_VANISHING = 1e-20


def phase_velocity(
    K: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
    scheme: str | tuple[float, float] = "compact",
    *,
    ndim: float = 2.5,
    exact: bool = False,
) -> FloatArray:
    """Numerical over true phase velocity, for the two transverse modes.

    Parameters
    ----------
    K : array_like
        Cell size over wavelength, from 0 to 0.5.
    theta, phi : array_like
        In radians: the angle from z in the x-z plane, and the angle from y. They
        broadcast with `K`.
    scheme : {"compact", "weighted", "standard"} or (float, float)
        A pair holds the weights (a, b) of a weighted scheme. "weighted" is the
        published pair, whatever `ndim`.
    ndim : {2.5, 3}
        With 2.5 the y axis is exact; with 3 it is cut into cells like the others.
    exact : bool
        False follows appendix A of Doyon and Giroux. True gives the second mode as
        it travels on the grid. They differ only for weights with a ≠ 1; see Notes.

    Returns
    -------
    ndarray, (2, ...)
        The faster mode first, unless a > 1.

    Notes
    -----
    A plane wave turns a scheme into a 3×3 eigenproblem for ω². Two roots are the
    transverse modes. The third is zero in the standard and compact schemes, but
    not in a weighted one. Appendix A takes it for zero all the same, which adds it
    to the second root. With the published weights that lowers the second velocity
    by up to 0.05 % at K = 0.05, and by 0.8 % at K = 0.2. With a near 0.5 and K near
    0.5 that sum can be negative, and the velocity is then NaN.

    In 3D, a second difference has the weight a on its own grid line and (1 - a)/4
    on each of the four nearest, and the field has b at its own point and (1 - b)/6
    at each of the six nearest.

    Examples
    --------
    >>> phase_velocity(0.05, 0, np.pi / 2, "standard").round(4)
    array([0.9959, 0.9959])
    """
    K, direction = _plane_waves(K, theta, phi)
    matrix = _symbol(K, direction, check_scheme(scheme), _dimensions(ndim))
    return np.sqrt(_transverse(np.linalg.eigvalsh(matrix), exact))


def group_velocity(
    K: ArrayLike,
    theta: ArrayLike,
    phi: ArrayLike,
    scheme: str | tuple[float, float] = "compact",
    *,
    ndim: float = 2.5,
    exact: bool = False,
) -> FloatArray:
    """Numerical over true group velocity, for the two transverse modes.

    This is ∂ω/∂k at fixed angles: the part along the direction of the wave.

    Parameters
    ----------
    K, theta, phi, scheme, ndim, exact
        As for `phase_velocity`.

    Returns
    -------
    ndarray, (2, ...)
        The modes in the order of `phase_velocity`.
    """
    K, direction = _plane_waves(K, theta, phi)
    matrix = _symbol(
        K * (1 + 1j * _STEP), direction, check_scheme(scheme), _dimensions(ndim)
    )
    roots, modes = np.linalg.eigh(matrix.real)
    # K times the derivative of each root, by first-order perturbation.
    slopes = np.einsum("...im,...ij,...jm->...m", modes, matrix.imag / _STEP, modes)
    velocity = np.sqrt(_transverse(roots, exact))
    return velocity + _transverse(slopes, exact) / (2 * velocity)


def optimal_weights(
    ndim: float = 2.5,
    K_range: tuple[float, float] = (0, 0.25),
    *,
    exact: bool = False,
) -> tuple[float, float]:
    """The weights that bring both phase velocities nearest to the true one.

    A Levenberg-Marquardt fit from a = b = 1, on even samples of K, of θ from 0 to
    π/4 and of φ from 0 to π/2.

    Parameters
    ----------
    ndim : {2.5, 3}
        As for `phase_velocity`.
    K_range : (float, float)
        The lowest and the highest cell size over wavelength, within 0 to 0.5.
    exact : bool
        As for `phase_velocity`. The published pair belongs to False.

    Returns
    -------
    a, b : float
        The weights of the second differences and of the field. In 2.5D the pair
        can be given to a `Simulation` as its `scheme`.

    Examples
    --------
    >>> np.round(optimal_weights(), 2)
    array([0.92, 0.75])
    """
    from scipy.optimize import least_squares

    ndim = _dimensions(ndim)
    ends = checks.real_array("K_range", K_range)
    if ends.shape != (2,) or not 0 <= ends[0] <= ends[1] <= _NYQUIST:
        raise ValueError(
            "K_range must be (lowest, highest) cell size over wavelength, within 0 "
            f"to {_NYQUIST}, not {K_range!r:.60}"
        )
    if ends[1] < _FINEST:
        raise ValueError(
            f"K_range must reach {_FINEST} or more, where there is an error to fit, "
            f"but ends at {ends[1]:g}"
        )
    K, direction = _plane_waves(
        np.linspace(ends[0], ends[1], 26)[:, None, None],
        np.linspace(0, np.pi / 4, 10)[:, None],
        np.linspace(0, np.pi / 2, 19),
    )

    def residuals(weights: FloatArray) -> FloatArray:
        matrix = _symbol(K, direction, (weights[0], weights[1]), ndim)
        squares = _transverse(np.linalg.eigvalsh(matrix), exact)
        # A trial step may reach weights with which a wave stops travelling.
        return np.sqrt(np.maximum(squares, 0)).ravel() - 1

    # The errors shrink as K², and the default step would drown in rounding.
    a, b = least_squares(residuals, [1, 1], method="lm", diff_step=1e-5).x
    return float(a), float(b)


def cell_size(
    medium: Medium,
    frequency: float,
    distance: float,
    phase_error: float = 0.05,
    scheme: str | tuple[float, float] = "compact",
    *,
    damping: float = 0,
) -> float:
    """The largest cell that keeps numerical dispersion within a phase error.

    The wave is taken to spend its whole path in the slowest cell of the medium,
    metal aside, and to go in the worst direction. Where there is loss the modulus
    of the wavenumber is used, which bounds the error of the log amplitude too.
    Errors made at interfaces come on top.

    Parameters
    ----------
    medium : Medium
        A draft will do. Its own cell size only decides what counts as metal: a
        conductor in which the field diffuses and dies within one cell.
    frequency : float
        The highest frequency, in hertz.
    distance : float
        The longest path in metres; there and back for a reflection.
    phase_error : float
        Allowed over the path, in radians.
    scheme : {"compact", "weighted", "standard"} or (float, float)
        As for a `Simulation`.
    damping : float
        In hertz, as for a `Survey`.

    Returns
    -------
    float
        In metres; never more than a quarter of the shortest wavelength.

    Examples
    --------
    >>> from pylops_radar25d import Grid
    >>> sand = Medium(Grid((1, 1), 0.1), eps_r=9)
    >>> round(cell_size(sand, 150e6, distance=4), 3)
    0.094
    """
    checks.instance("medium", medium, Medium)
    frequency = checks.real_number("frequency", frequency)
    damping = checks.real_number("damping", damping)
    distance = checks.positive_number("distance", distance)
    phase_error = checks.positive_number("phase_error", phase_error)
    if min(frequency, damping) < 0 or max(frequency, damping) < checks.LOWEST_FREQUENCY:
        raise ValueError(
            "frequency and damping are in Hz: neither may be negative and one must "
            f"reach 10 kHz, but they are {frequency:g} and {damping:g}; for 100 MHz, "
            "write 100e6"
        )
    log_K, log_error = _worst_errors(check_scheme(scheme))
    k = np.abs(wavenumbers(medium, frequency, damping)).max()
    allowed = np.log(phase_error / (k * distance))
    # Below the table the error follows the power law with which the table begins.
    order = (log_error[1] - log_error[0]) / (log_K[1] - log_K[0])
    below = min(allowed - log_error[0], 0) / order
    return float(2 * np.pi / k * np.exp(np.interp(allowed, log_error, log_K) + below))


@lru_cache(maxsize=32)
def _worst_errors(scheme: _Scheme) -> tuple[FloatArray, FloatArray]:
    """Logarithms of cell size over true wavelength, and of the wavenumber's error.

    The error is relative, and the largest over modes, directions and finer grids.
    """
    K = np.geomspace(_FINEST, _COARSEST, 40)
    theta, phi = np.linspace(0, np.pi / 4, 3)[:, None], np.linspace(0, np.pi / 2, 16)
    velocity = phase_velocity(K[:, None, None], theta, phi, scheme, exact=True)
    error = np.maximum.accumulate(np.abs(1 / velocity - 1).max(axis=(0, 2, 3)))
    return np.log(K * velocity.min(axis=(0, 2, 3))), np.log(error)


def _dimensions(ndim: float) -> float:
    number = checks.real_number("ndim", ndim)
    if number not in (2.5, 3):
        raise ValueError(f"ndim must be 2.5 or 3, not {number:g}")
    return number


def _plane_waves(
    K: ArrayLike, theta: ArrayLike, phi: ArrayLike
) -> tuple[NDArray, FloatArray]:
    """K as (..., 1), and unit vectors along the waves as (..., 3)."""
    K = checks.real_array("K", K)
    theta, phi = checks.real_array("theta", theta), checks.real_array("phi", phi)
    bad = (K < 0) | (K > _NYQUIST)
    if bad.any():
        raise ValueError(
            f"K is the cell size over the wavelength and must lie between 0 and "
            f"{_NYQUIST}, not {K[bad][0]:g}; for 20 cells to a wavelength, write 1/20"
        )
    try:
        K, theta, phi = np.broadcast_arrays(K, theta, phi)
    except ValueError:
        raise ValueError(
            "K, theta and phi must broadcast together, but have the shapes "
            f"{np.shape(K)}, {np.shape(theta)} and {np.shape(phi)}"
        ) from None
    x, y, z = np.sin(phi) * np.sin(theta), np.cos(phi), np.sin(phi) * np.cos(theta)
    K = np.maximum(K, _VANISHING)
    return K[..., None], np.stack([x, y, z], axis=-1)


def _symbol(K: NDArray, direction: FloatArray, scheme: _Scheme, ndim: float) -> NDArray:
    """Matrices (..., 3, 3) whose eigenvalues are the squared velocity ratios.

    Differences are divided by the wavenumber, so that K = 0 needs no special care.
    """
    gridded = np.array([1, ndim == 3, 1])
    axes = gridded.sum()
    cycles = K * direction * gridded
    # Along each axis: what a first difference makes of the wave, and the share of
    # the wave that is lost in the mean of a point's two neighbours.
    first = direction * np.sinc(cycles)
    lost = 2 * np.sin(np.pi * cycles) ** 2
    if scheme == "compact":
        first = first / np.sqrt(1 - lost / 6)
    if isinstance(scheme, str):
        scheme = PUBLISHED_WEIGHTS if scheme == "weighted" else (1, 1)
    a, b = scheme
    all_lost = lost.sum(axis=-1, keepdims=True)
    second = first**2 * (1 - (1 - a) * gridded * (all_lost - lost) / (axes - 1))
    mass = 1 - (1 - b) * all_lost / axes
    matrix = -first[..., :, None] * first[..., None, :]
    matrix[..., range(3), range(3)] = second.sum(axis=-1, keepdims=True) - second
    return matrix / mass[..., None]


def _transverse(roots: FloatArray, exact: bool) -> FloatArray:
    """The two transverse roots as (2, ...), from all three, (..., 3), rising."""
    third, second, first = np.moveaxis(roots, -1, 0)
    return np.stack([first, second if exact else second + third])
