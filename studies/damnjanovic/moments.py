"""The methods of moments against simulation, over 50 years, on the flexible and the rigid pavement."""

from pathlib import Path

import numpy as np

import pavopt

HERE = Path(__file__).parent
flexible = pavopt.load(HERE / "maintenance.toml", {"traffic.carried": 0, "costs": {}}).settings
del flexible["warranty"]


def curve(study: object, method: str) -> np.ndarray:
    settings = {"years": 50, "reliability": {"method": method, "samples": 2**20}}
    return np.array(pavopt.load(study, settings).run().reliability["system"])


print("Largest error in reliability")
for name, study in {"flexible": flexible, "rigid": HERE / "rigid.toml"}.items():
    simulated = curve(study, "sobol")
    print(f"{name:9}", *(f" {k}M {abs(curve(study, f'moments-{k}') - simulated).max():.4f}" for k in (2, 3, 4)))
