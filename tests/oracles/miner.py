"""Miner's sums written out plainly, one solve for each season, course and load. In mm, MPa and kN."""

import numpy as np

from pavopt.layered import Load, respond

PSI = 145.0377377


def peaks(thickness, moduli, poisson, force, pressure, spacing, bonded=None):
    """Each layer's largest tensile strain and stress at its bottom, and the subgrade's compressive strain."""
    radius, depths = (1000 * force / np.pi / pressure) ** 0.5, np.cumsum(thickness)
    wheels = [Load(radius, pressure, x) for x in {0, spacing}]
    places = [*enumerate(depths), (len(depths), depths[-1])]
    points = [(x, 0, z) for _, z in places for x in (0, spacing / 2)]
    r = respond(thickness, moduli, poisson, wheels, points, np.repeat([i for i, _ in places], 2), bonded)
    strain, stress = (
        np.maximum(a, b).reshape(-1, 2).max(axis=1) for a, b in ((r.strain_xx, r.strain_yy), (r.stress_xx, r.stress_yy))
    )
    return strain[:-1], stress[:-1], -r.strain_zz[-2:].min()


def fatigue_rate(strain, modulus):
    return np.maximum(strain, 0) ** 3.291 * (modulus * PSI) ** 0.854 / 0.0796


def rates(thickness, moduli, poisson, sound, temperatures=(20,), shares=None, factors=None, wheels=((20, 330, 1),)):
    """One pass of `wheels` (force, spacing, count): its damage to the top `sound` courses, and the subgrade."""
    total = np.zeros(sound + 1)
    for i, temperature in enumerate(temperatures):
        e = np.array(moduli, dtype=float)
        e[:sound] = np.minimum(e[:sound] * 10 ** (-0.021 * (temperature - 20)), 25_000)
        e *= 1 if factors is None else np.array(factors[i])
        for force, spacing, count in wheels:
            strain, _, compression = peaks(thickness, e, poisson, force, 0.7, spacing)
            share = shares[i] if shares else 1 / len(temperatures)
            total += share * count * np.r_[fatigue_rate(strain[:sound], e[:sound]), compression**4.477 / 1.365e-9]
    return total
