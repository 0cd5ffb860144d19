"""Cost, carbon and reliability at once: NSGA-III beside MOPSO, over several seeds. A paper would take thirty."""

from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import pavopt
from pavopt.algorithms import MOPSO
from pavopt.problems import CostReliabilityTradeoff

SEEDS = range(5)
EVALUATIONS = 1500

life = pavopt.load(Path(__file__).with_name("arterial.toml")).life()
problem = CostReliabilityTradeoff(life, objectives=["cost", "carbon", "reliability"], samples=1024)
algorithms = {"NSGA-III": NSGA3(get_reference_directions("das-dennis", 3, n_partitions=9)), "MOPSO": MOPSO()}

fronts = {}
for name, algorithm in algorithms.items():
    runs = [minimize(problem, algorithm, ("n_eval", EVALUATIONS), seed=seed) for seed in SEEDS]
    fronts[name] = [np.vstack([run.F, run.pop.get("F")]) for run in runs]

# One box for all the runs, so that their hypervolumes compare.
every_plan = np.vstack([front for runs in fronts.values() for front in runs])
best, span = every_plan.min(axis=0), np.ptp(every_plan, axis=0)
hypervolume = HV(ref_point=np.full(3, 1.1))
of_all_runs = hypervolume((every_plan - best) / span)

print("Share of all the runs' hypervolume: the least, the median and the most")
for name, runs in fronts.items():
    shares = [hypervolume((front - best) / span) / of_all_runs for front in runs]
    print(f"{name:9} {min(shares):.3f}  {np.median(shares):.3f}  {max(shares):.3f}")
