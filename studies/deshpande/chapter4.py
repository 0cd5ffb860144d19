"""The three decision policies on the published fragilities.

The thesis prints no design life or interest rate, so its 3.73 in optimum cannot be reproduced.
"""

from pathlib import Path

import pavopt

STUDY = Path(__file__).with_name("tradeoff.toml")
FITTED_RANGE = {"overlay.thickness": {"min": 2.5, "max": 5}, "overlay.year": {"min": 3, "max": 14, "step": 1}}
GOALS = {
    "Cheapest at 70%": {"kind": "min-cost", "reliability": 0.7},
    "Most reliable for 60": {"kind": "max-reliability", "budget": 60},
    "Knee of the trade-off": {"kind": "tradeoff"},
}

for name, goal in GOALS.items():
    result = pavopt.load(STUDY, FITTED_RANGE | {"goal": goal}).run()
    [overlay] = result.overlays
    print(
        f"{name:22} {overlay['thickness']:.2f} in, year {overlay['year']:.0f}: "
        f"cost {result.cost['total']:.1f}, least reliability {result.reliability['minimum']:.3f}"
    )
