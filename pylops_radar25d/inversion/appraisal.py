import numpy as np
from scipy.ndimage import gaussian_filter
def column_energies(jacobian, shape, probes, blur):
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (probes, jacobian.shape[0]))
    energies = sum(jacobian.rmatvec(probe) ** 2 for probe in signs) / probes
    return gaussian_filter(np.reshape(energies, shape), (0, blur, blur))
