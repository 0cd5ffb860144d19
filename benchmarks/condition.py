"""`pavopt fit condition` on a million made-up surveys, beside pandas reading the same file."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from peers import best_times, peak_megabytes

from pavopt import data


def surveys(sections: int, visits: int = 5) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    section = np.repeat(np.arange(sections), visits)
    built, life = rng.uniform(1990, 2005, sections).round(2), 18 * 10 ** rng.normal(0, 0.2, sections)
    age = (4 * np.tile(np.arange(visits), sections) + rng.uniform(0.5, 4, len(section))).round(2)
    rating = np.clip(100 - 50 * (age / life[section]) ** 1.5 + rng.normal(0, 2, len(age)), 0, 100).round(1)
    columns = {"section": section, "district": section % 25, "kind": np.where(section % 2, "new", "overlay")}
    columns |= {"thickness (mm)": 30 + section % 7 * 10, "before": 30 + section % 50, "built": built[section]}
    return pd.DataFrame(columns | {"surveyed": (built[section] + age).round(2), "condition": rating})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        surveys(int(sys.argv[1]) if sys.argv[1:] else 200_000).to_csv(path := Path(folder, "surveys.csv"), index=False)
        [peer], start = best_times(lambda: pd.read_csv(path), repeats=2), time.perf_counter()
        found, ours = data.condition(path, 50, group="district"), time.perf_counter() - start
    print(f"{found['surveys']:,} surveys: {ours:.1f} s and {peak_megabytes():.0f} MB, {ours / peer:.0f} times read_csv")
