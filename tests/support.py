"""Paths and small helpers that tests share."""

import os
import subprocess
import sys
from pathlib import Path

import pavopt

ROOT = Path(__file__).parents[1]
STUDIES = ROOT / "studies"
FIXTURES = ROOT / "tests" / "fixtures"
OVERLAY = STUDIES / "cheapest_overlay.toml"
MECHANISTIC = STUDIES / "deshpande" / "reliability.toml"
TRADEOFF = STUDIES / "deshpande" / "tradeoff.toml"
SHORT, LONG, MAINTENANCE, RIGID = (
    STUDIES / "damnjanovic" / f"{name}.toml" for name in ("short_term", "long_term", "maintenance", "rigid")
)
SURFACE = STUDIES / "aguiar_moya" / "rutting.toml"
PAVOPT = (sys.executable, "-m", "pavopt")


def run(study, values=None):
    return pavopt.load(study, values).run()


def python(code, **environment):
    """What a new interpreter prints."""
    done = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
