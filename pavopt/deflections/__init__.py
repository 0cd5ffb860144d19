"""Falling-weight deflectometer surveys: their files, the moduli behind each basin, and the road's sections.

Numbers here are in mm, MPa and °C, and stations in m. `pavopt.data.moduli` is the way in.
"""

__all__: list[str] = []
