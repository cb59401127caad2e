"""The model files of Doyon and Giroux's MATLAB program."""

import os

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.typing import FloatArray
from ..grid import Grid
from ..medium import Medium
from .mixing import check_frequency
from .resampling import average_between

# Relative permittivity, conductivity in S/m and relative permeability, each (nz, nx).
_VARIABLES = ("epsilonMatrix", "sigmaMatrix", "muMatrix")


def load_mat(
    path: str | os.PathLike[str],
    size: ArrayLike,
    spacing: float | None = None,
    *,
    origin: ArrayLike = (0, 0),
    frequency: float = 100e6,
) -> Medium:
    """Read a model of Doyon and Giroux's MATLAB program.

    The file holds `epsilonMatrix` and `muMatrix`, both relative, and `sigmaMatrix`
    in S/m. Each is (nz, nx), with the top row first. It holds no lengths.

    Parameters
    ----------
    path : str or path
        A ``.mat`` file of version 7 or older.
    size : (float, float)
        The width and the depth of the model in metres: the program's `lx` and `lz`.
    spacing : float, optional
        The side in metres of the cells to average the model onto, as `resample`
        does. By default the file's own cells are kept, and must be square.
    origin : (float, float)
        The (x, z) of the model's top left corner, in metres.
    frequency : float
        In hertz, as for `paint`.

    Returns
    -------
    Medium
    """
    lengths = checks.real_array("size", size)
    if lengths.shape != (2,) or lengths.min() <= 0:
        raise ValueError(
            f"size must be the model's (width, depth) in metres, not {size!r:.60}"
        )
    frequency = check_frequency(frequency)
    eps_r, sigma, mu_r = _matrices(os.fspath(path))
    width, height = lengths / eps_r.shape
    try:
        medium = Medium(Grid(eps_r.shape, width), eps_r, sigma, mu_r)
    except ValueError as error:
        raise ValueError(f"in {path}, {error}") from None
    if spacing is None:
        if not np.isclose(width, height, rtol=1e-6, atol=0):
            raise ValueError(
                f"{path} has {eps_r.shape[0]} cells along x and {eps_r.shape[1]} along "
                f"z, which size makes {width:g} m wide and {height:g} m high; give a "
                "spacing to put the model on square cells"
            )
        return medium.replace(grid=Grid(eps_r.shape, width, origin))
    spacing = checks.positive_number("spacing", spacing)
    grid = Grid(np.ceil(lengths / spacing * (1 - 1e-9)), spacing, origin)
    x, z = (spacing * np.arange(count + 1) for count in grid.shape)
    return average_between(medium, grid, x / width, z / height, frequency)


def _matrices(path: str) -> list[FloatArray]:
    """The three variables, each as (nx, nz)."""
    from scipy.io import loadmat

    with open(path, "rb") as file:
        try:
            content = loadmat(file)
        except NotImplementedError:
            raise ValueError(
                f"{path} is a MAT-file of version 7.3; save it again with '-v7'"
            ) from None
        # A damaged file trips the parser in many ways, from IndexError to zlib.error.
        except Exception as error:
            raise ValueError(f"{path} is not a whole MAT-file: {error}") from error
    missing = [name for name in _VARIABLES if name not in content]
    if missing:
        found = [name for name in content if not name.startswith("__")]
        raise ValueError(
            f"{path} lacks {', '.join(missing)}; a model holds "
            f"{', '.join(_VARIABLES)}, and this file holds {found!r:.200}"
        )
    matrices = [checks.real_array(f"{n} in {path}", content[n]) for n in _VARIABLES]
    shapes = [matrix.shape for matrix in matrices]
    if len(set(shapes)) > 1 or len(shapes[0]) != 2 or 0 in shapes[0]:
        raise ValueError(
            f"{', '.join(_VARIABLES)} in {path} must share one shape (nz, nx), but "
            f"have {shapes}"
        )
    return [matrix.T for matrix in matrices]
