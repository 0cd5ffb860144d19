"""`fit ratings` on a million made-up surveys, and `forecast` for 70,000 sections, in OpenPave's unit.

Each is the whole command, with its start-up, its files and its page.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from peers import best_times, layered_peer, unit_of
from tables import RATINGS, history

from pavopt import data


def command(*words: object) -> tuple[float, float]:
    """Its seconds, and its peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "pavopt", *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> None:
    peer, few = layered_peer(__doc__)
    with tempfile.TemporaryDirectory() as name:
        surveys, network, law = (Path(name, file) for file in ("surveys.csv", "network.csv", "law.json"))
        history(1_000_000).to_csv(surveys, index=False)
        history(700_000).to_csv(network, index=False)
        ratings = [word for rating in RATINGS for word in ("--rating", rating)]
        runs = {
            "Three ratings on a million surveys": ("fit", "ratings", surveys, *ratings, "--out", law),
            "The same, tested on districts": ("fit", "ratings", surveys, *ratings, "--group", "district"),
            "70,000 sections for 20 years": (
                "forecast",
                network,
                "--law",
                law,
                "--to",
                2041,
                "--out",
                Path(name, "out"),
            ),
        }
        history(700_000).drop(columns=RATINGS[1:]).to_csv(single := Path(name, "single.csv"), index=False)
        runs["The same, for one rating"] = ("forecast", single, *runs["70,000 sections for 20 years"][2:])
        for title, words in runs.items():
            (seconds, memory), unit = command(*words), unit_of(peer, few)
            print(f"{title}: {seconds:.1f} s and {memory:.0f} MB, {seconds / unit:.1f} of {peer.name}'s {unit:.1f} s")
        [seconds] = best_times(lambda: data.forecast(network, law, 2041), repeats=2)
        print(f"Reading and forecasting the three alone, with no files or page: {seconds / unit:.1f} of that unit")


if __name__ == "__main__":
    main()
