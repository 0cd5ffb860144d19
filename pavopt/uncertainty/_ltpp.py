"""Within-section variability in the LTPP database (Aguiar-Moya and Prozzi, 2011, tables 4.1, 4.2 and 5.1)."""

from types import MappingProxyType

LTPP_CV = MappingProxyType(
    {
        "ltpp-asphalt-thickness": 0.072,
        "ltpp-binder-course-thickness": 0.138,
        "ltpp-base-thickness": 0.103,
        "ltpp-base-modulus": 0.101,
        "ltpp-subgrade-modulus": 0.093,
        "ltpp-binder-content": 0.063,
        "ltpp-air-voids": 0.051,
    }
)
"""Coefficients of variation within LTPP's sections, as fractions, by the names that a study may use."""

LTPP_CORRELATION = MappingProxyType(
    {
        "ltpp-asphalt-base-thickness": -0.21,
        "ltpp-base-subgrade-modulus": 0.32,
        "ltpp-binder-voids": -0.18,
    }
)
"""Correlations between those quantities, likewise."""
