"""How large a study or a table may be. The manual states each of these."""

MOST_YEARS = 500
MOST_OVERLAYS = 20
MOST_MAINTENANCE = 200
MOST_ACTIVITIES = 100
MOST_ALTERNATIVES = 200  # in a comparison
MOST_TREATMENTS = 50  # on a menu
MOST_SCHEDULED = 8  # works, in a strategy's schedule
MOST_SAMPLES = 10**9
MOST_EXCLUDED = 0.01  # the share of samples that may be non-physical
MOST_COLUMNS = 1000
MOST_RUNS = 1_000_000
ROUNDING = 1e-13  # the share by which a sum of costs may pass a budget that it equals
MOST_SEASONS = 60
