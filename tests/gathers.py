"""Made gathers over flat layers, and the errors of what is found from them."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

import pylops_radar25d as radar
from pylops_radar25d.analytic.flat import FlatGround, Layers
from pylops_radar25d.synthesis.transform import Transform


def layers(eps_r, millisiemens, interfaces=()):
    thickness = np.diff(interfaces, prepend=0.0)
    return Layers(np.array(eps_r, float), 1e-3 * np.array(millisiemens), thickness)


def pulse(kind, phase):
    """A Ricker, the slope of a Gaussian or a ringing pulse; a period is π of phase."""
    if kind == "ringing":
        phase = np.maximum(phase + 1, 0)
        return phase**2 * np.exp(-0.9 * phase) * np.sin(2 * phase)
    return {"ricker": 1 - 2 * phase**2, "slope": phase}[kind] * np.exp(-(phase**2))


def geometry(offsets, layout="warr", **options):
    blank = radar.Radargram(np.zeros((len(offsets), 2)), 1e-9, offsets)
    return getattr(radar.layouts, layout)(blank, [1e8], **options)


def exact_gather(
    ground, survey, frequency, periods=14, kind="ricker", fired=1.5, surface=0
):
    """From the closed form, with 20 samples a period and a peak of 30,000."""
    dt = 0.05 / frequency
    moment = pulse(kind, np.pi * (0.05 * np.arange(20 * periods) - fired))
    transform = Transform.of(moment, dt, period=2, growth=40)
    band = transform.frequencies < 6 * frequency
    comb = survey.replace(
        frequencies=transform.frequencies[band], damping=transform.damping
    )
    green = np.zeros((len(band), len(survey.pairs)), complex)
    fade = np.sin(np.pi * np.clip(comb.frequencies / (6 * frequency), 0.5, 1)) ** 2
    green[band] = FlatGround(comb, surface).data(ground) * fade[:, None]
    traces = transform.forward(green)
    offsets = np.linalg.norm(survey.offsets, axis=1)
    return radar.Radargram(traces * 3e4 / abs(traces).max(), dt, offsets)


def spoiled(gather, random, noise=10, gains=0.0, wow=0.0, dead=(), smooth=0):
    """With noise of that RMS, smoothed over so many samples, and other faults."""
    traces = gather.traces * np.exp(gains * random.normal(size=(len(gather.traces), 1)))
    late = np.linspace(0, 5, traces.shape[1])
    traces += wow * abs(traces).max(axis=1, keepdims=True) * late * np.exp(1 - late)
    white = random.normal(size=traces.shape)
    coloured = gaussian_filter1d(white, smooth) if smooth else white
    traces += noise * coloured / coloured.std()
    traces[list(dead)] = 0
    return gather.replace(traces=traces)


def log_errors(result, ground, z, name="eps_r"):
    """The log error in the cells at the depths `z`, and the claimed deviation."""
    grid = result.medium.grid
    rows = np.clip((z - grid.origin[1]) // grid.spacing, 0, grid.shape[1] - 1)
    rows = rows.astype(int)
    truth = getattr(ground, name)[np.searchsorted(ground.thickness.cumsum(), z)]
    found = getattr(result.medium, name)[0, rows]
    return np.log(found / truth), result.uncertainty[name][0, rows]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def middles(ground, below):
    """A depth in each layer; the last is so far `below` its top."""
    tops = np.append(0, ground.thickness.cumsum())
    return tops + np.append(ground.thickness / 2, below)


def of_channel(folder, source):
    """The line's gather from x = `source`, and the truth within 1 m, down to 2.6 m."""
    line, truth = (
        radar.read(folder / "channel.rd3"),
        np.load(folder / "channel_truth.npz"),
    )
    gather = radar.processing.select(line, abs(line.fixed_positions - source) < 0.01)
    rows = (truth["z"] > 0.05) & (truth["z"] < 2.6)
    near = np.ix_(abs(truth["x"] - source) <= 1, rows)
    return gather, {"z": truth["z"][rows]} | {
        n: truth[n][near] for n in ("eps_r", "sigma")
    }


def scores(result, truth, name):
    """The RMS log error, the median deviation, and the share within two deviations."""
    grid = result.medium.grid
    rows = ((truth["z"] - grid.origin[1]) // grid.spacing).astype(int)
    errors = np.log(getattr(result.medium, name)[0, rows] / truth[name])
    claimed = result.uncertainty[name][0, rows]
    return rms(errors), np.median(claimed), np.mean(abs(errors) < 2 * claimed)
