"""Deshpande's (2008) fatigue fragilities: tables 2, 4 and 5 of the thesis."""

import functools
import math

import numpy as np

from pavopt.models._features import feature_unit
from pavopt.surrogates import Fragility, FragilityCurve

# Each symbol's variable and limits, in inches and psi. It enters the terms divided by its upper limit.
_SYMBOLS = {
    "h1": ("overlay_thickness", 2.5, 5),
    "E1": ("overlay_modulus", 3e5, 6e5),
    "h2": ("asphalt_thickness", 5, 9.5),
    "E2": ("asphalt_modulus", 3e5, 6e5),
    "h3": ("base_thickness", 9.5, 14),
    "E3": ("base_modulus", 1e4, 3e4),
    "E4": ("subgrade_modulus", 5e3, 1.5e4),
}
# Means and standard deviations, the dispersion last; then their correlations below the diagonal, in hundredths.
_BEFORE = {
    "1": (6.47, 0.99),
    "h2": (12.74, 2.68),
    "E2": (1.87, 0.26),
    "E3": (1.02, 0.19),
    "h2*h2": (-5.05, 1.78),
    "xi": (0.67, 0.05),
}
_BEFORE_CORRELATIONS = """
    -96
    -22   0
     -5 -11   7
     93 -99   2  14
    -11   5  15  11  -3
"""
_AFTER = {
    "1": (9.02, 0.0018),
    "h1": (1.71, 0.0031),
    "E1": (-1.57, 0.0027),
    "h2": (0.19, 0.0029),
    "E2": (47.84, 0.0059),
    "E3": (0.88, 4.4e-14),
    "h1*h1": (1.13, 0.0022),
    "E1*E1": (1.14, 0.0068),
    "E2*E2": (-39.82, 0.0017),
    "h1*E1": (1.92, 0.0064),
    "h1*h2": (0.44, 0.0047),
    "h1*E2": (-18.32, 0.0058),
    "E1*h2": (0.22, 0.0055),
    "E1*E2": (-11.73, 0.0037),
    "h2*E2": (2.83, 0.0039),
    "h2*E3": (-0.64, 0.0017),
    "E2*E3": (-1.24, 0.004),
    "xi": (0.61, 0.0015),
}
_AFTER_CORRELATIONS = """
    -71
    -30  12
     69 -86 -34
    -64  53  55 -71
      0   0   0   0   0
      4 -15 -38   2  20   0
     48 -81 -15  92 -71   0 -15
     27  -4 -18   1 -60   0 -19  15
    -53  82  42 -95  62   0 -17 -90   9
     48 -50 -61  79 -90   0 -21  79  30 -78
    -51  59  57 -85  91   0   6 -85 -31  83 -95
    -56  70  49 -92  83   0  -5 -90 -23  92 -89  96
    -60  69  47 -90  90   0   6 -89 -29  86 -91  98  97
    -68  72  44 -88  91   0   4 -84 -32  80 -84  94  92  98
    -42  56 -39 -50  33   0  46 -57 -14  29 -27  26  31  38  39
    -53  78  35 -94  68   0 -15 -91  -5  94 -75  88  96  91  88  34
     52 -83  -6  92 -62   0 -11  94   4 -85  68 -75 -83 -83 -80 -67 -89
"""


def _curve(
    table: dict[str, tuple[float, float]], triangle: str, ranges: dict[str, tuple[float, float]]
) -> FragilityCurve:
    symbols = [[] if term == "1" else term.split("*") for term in list(table)[:-1]]
    terms = ["*".join(_SYMBOLS[symbol][0] for symbol in term) or "1" for term in symbols]
    scale = [*(math.prod(_SYMBOLS[symbol][2] for symbol in term) for term in symbols), 1]
    mean, std = np.array(list(table.values())).T / scale
    lower = np.zeros((len(mean), len(mean)))
    lower[np.tril_indices(len(mean), -1)] = np.array(triangle.split(), dtype=float) / 100
    return FragilityCurve(
        dict(zip(terms, mean[:-1].tolist(), strict=True)),
        float(mean[-1]),
        ((lower + lower.T + np.eye(len(mean))) * np.outer(std, std)).tolist(),
        ranges=ranges,
        units={name: feature_unit(name, "us") for name in ranges},
    )


@functools.cache
def published() -> Fragility:
    limits = {name: (low, high) for name, low, high in _SYMBOLS.values()}
    # After an overlay the old asphalt has decayed. Its range is not printed: this is 0.1 to 0.4 of a
    # 400,000 psi overlay, above which the fitted life falls as the overlay thickens.
    decayed = limits | {"asphalt_modulus": (4e4, 1.6e5)}
    return Fragility(_curve(_BEFORE, _BEFORE_CORRELATIONS, limits), _curve(_AFTER, _AFTER_CORRELATIONS, decayed))
