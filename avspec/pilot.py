"""The pilot: a smooth first estimate of the spectrum, which serves as the default model."""

import numpy as np


def pilot(spec, likelihood, found):
    p = found.compact
    m = p.mean * likelihood.whole_axis
    s = p.spread(m)
    w = m + s * np.linspace(-5 * likelihood.whole_axis, 5, 201)
    return w, np.exp(-0.5 * ((w - m) / s) ** 2)
