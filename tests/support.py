"""Paths and small helpers that tests share."""

import os
import subprocess
import sys
from pathlib import Path

import pavopt

ROOT = Path(__file__).parents[1]
STUDIES = ROOT / "studies"
FIXTURES = ROOT / "tests" / "fixtures"
INCREMENTAL = STUDIES / "cheapest_overlay.toml"
OVERLAY = STUDIES / "deshpande" / "cheapest_overlay.toml"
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


def road(values=None):
    """An incremental study with nothing random, in one season: 160 mm of asphalt and 100,000 ESALs a year."""
    layers = [
        {"name": "asphalt", "asphalt": True, "thickness": 160, "modulus": 3500, "poisson": 0.35},
        {"name": "base", "thickness": 250, "modulus": 200, "poisson": 0.35},
        {"name": "subgrade", "modulus": 70, "poisson": 0.45},
    ]
    study = {"units": "si", "years": 20, "pavement": {"model": "incremental", "layers": layers}}
    study |= {"load": {"force": 20, "pressure": 0.7, "dual_spacing": 330}, "traffic": {"first_year_esal": 1e5}}
    return pavopt.load(study, values)
