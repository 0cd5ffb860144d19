"""Two workers beside one, and 10,000 cases beside 1,000. This takes several minutes."""

import tempfile
import time

from peers import ROOT, peak_megabytes

from pavopt.sweep import sweep


def seconds(study: str, cases: int, workers: int) -> float:
    vary = {"costs.failure": {"min": 50_000, "max": 500_000, "count": cases}}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        table = sweep({"study": ROOT / "studies/damnjanovic" / study, "vary": vary}, folder, workers=workers)
        assert (table["status"] == "ok").all()
        return time.perf_counter() - start


if __name__ == "__main__":
    one, two = (seconds("short_term.toml", 600, workers) for workers in (1, 2))
    print(f"600 optimisations: {one:.0f} s on one worker, {two:.0f} s on two, {one / two:.2f} times as fast")
    few, many = (seconds("maintenance.toml", cases, 2) for cases in (1000, 10_000))
    print(f"10,000 cases: {many:.0f} s, {many / few:.1f} times 1,000; the client's peak is {peak_megabytes():.0f} MB")
