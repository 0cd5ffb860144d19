"""A comparison of three alternatives, beside their three runs; and a search with random prices, beside fixed ones."""

import tempfile
import tomllib
from importlib import resources
from pathlib import Path

from peers import best_times, layered_peer, unit_of

import pavopt
from pavopt import report
from pavopt.study.alternatives import alternatives_in, opened

ARTERIAL = tomllib.loads(resources.files("pavopt.cli").joinpath("templates", "comparison.toml").read_text("utf-8"))
AT_MEANS = {"costs.discount_rate": 0.033, "overlay.unit_cost": 35_000, "pavement.layers.asphalt.unit_cost": 33_000}


def catalogue(count: int) -> dict:
    """Roads with nothing to solve, so that the time is the comparison's own."""
    road = {
        "units": "us",
        "years": 40,
        "costs": ARTERIAL["costs"],
        "condition": {"life": {"median": 90, "log_std": 0.1}},
    }
    own = [{"name": "Works", "every": 4, "cost": {"mean": 100 + number, "cv": 0.2}} for number in range(count)]
    return road | {"alternatives": [{"name": str(i), "set": {"activities": [one]}} for i, one in enumerate(own)]}


def main() -> None:
    unit = unit_of(*layered_peer(__doc__))
    studies = [one.settings for one in alternatives_in(opened(ARTERIAL, 1, None))]

    def apart(*, writes: bool) -> None:
        for study in studies:
            result = pavopt.load(study).run()
            if writes:
                with tempfile.TemporaryDirectory() as folder:
                    report.write(result, folder)

    def together(*, writes: bool) -> None:
        with tempfile.TemporaryDirectory() as folder:
            pavopt.compare(ARTERIAL, out=Path(folder) if writes else None)

    for writes in (False, True):
        runs, compared = best_times(lambda w=writes: apart(writes=w), lambda w=writes: together(writes=w))
        label = "with pages" if writes else "no pages"
        print(f"{label}: three runs {runs / unit:.2f} U, their comparison {(compared - runs) / unit:+.2f} U")

    fixed, random = best_times(pavopt.load(studies[0], AT_MEANS).run, pavopt.load(studies[0]).run)
    print(f"a run with random prices takes {random / fixed:.2f} times as long as with fixed ones")
    [largest] = best_times(lambda: pavopt.compare(catalogue(200), workers=1), repeats=1)
    print(f"200 alternatives with nothing to search: {largest / unit:.1f} U")


if __name__ == "__main__":
    main()
