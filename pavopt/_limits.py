"""How large a study may be. The manual states each of these."""

MOST_YEARS = 500
MOST_OVERLAYS = 20
MOST_MAINTENANCE = 200
MOST_SAMPLES = 10**9
MOST_EXCLUDED = 0.01  # the share of samples that may be non-physical
MOST_SEASONS = 60
