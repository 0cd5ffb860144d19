"""FORM and simulation beside OpenTURNS, on the AASHTO flexible limit state and one thread."""

import subprocess
import sys

import numpy as np
from peers import best_times, peak_megabytes

from pavopt.reliability import form, monte_carlo
from pavopt.uncertainty import RandomVector, normal

MEANS, CVS = (1.0, 7000, 109_261, 0.08), (0.1, 0.15, 0.1, 0.1)
X = RandomVector({name: normal(mean, cv=cv) for name, mean, cv in zip("smer", MEANS, CVS, strict=True)})
FORMULA = "9.36*log10(n*s+1)-8.27+log10(2/2.7)/(0.4+1094/(n*s+1)^5.19)+2.32*log10(m)-log10(e*((1+r)^10-1)/r)"


def margin(s: np.ndarray, m: np.ndarray, e: np.ndarray, r: np.ndarray, n: np.ndarray | float = 3.61) -> np.ndarray:
    strength = n * s + 1
    capacity = 9.36 * np.log10(strength) - 8.27 + np.log10(2 / 2.7) / (0.4 + 1094 / strength**5.19) + 2.32 * np.log10(m)
    return capacity - np.log10(e * ((1 + r) ** 10 - 1) / r)


def main() -> None:
    import openturns as ot

    ot.TBB.SetThreadsNumber(1)
    joint = ot.Normal(MEANS, np.multiply(MEANS, CVS))
    symbolic = ot.SymbolicFunction([*"smer", "n"], [FORMULA])

    def their_form(number: float) -> float:
        output = ot.CompositeRandomVector(ot.ParametricFunction(symbolic, [4], [number]), ot.RandomVector(joint))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(joint.getMean())
        algorithm = ot.FORM(solver, ot.ThresholdEvent(output, ot.Less(), 0))
        algorithm.run()
        return algorithm.getResult().getGeneralisedReliabilityIndex()

    few, many = np.linspace(3, 4.5, 200), np.linspace(3, 4.5, 10_000)
    slow, fast = best_times(lambda: list(map(their_form, few)), lambda: form(margin, X, parameters={"n": many}))
    gap = abs(form(margin, X, parameters={"n": few}).beta - list(map(their_form, few))).max()
    slow, fast = slow / len(few), fast / len(many)
    print(
        f"FORM: {1e6 * fast:.1f} µs a design against {1e6 * slow:.0f} µs, "
        f"{slow / fast:.0f} times as fast; β differs by {gap:.0e}"
    )

    slow, fast = best_times(lambda: their_form(3.61), lambda: form(margin, X), repeats=200)
    print(f"FORM for one design: {1e6 * fast:.0f} µs against {1e6 * slow:.0f} µs, {slow / fast:.2f} times as fast")

    fixed = ot.SymbolicFunction(list("smer"), [FORMULA.replace("n*s", "3.61*s")])
    slow, fast = best_times(
        lambda: (np.asarray(fixed(joint.getSample(10**6))) <= 0).mean(), lambda: monte_carlo(margin, X, 10**6, seed=1)
    )
    print(f"A million samples: {1e3 * fast:.0f} ms against {1e3 * slow:.0f} ms, {slow / fast:.1f} times as fast")
    subprocess.run([sys.executable, __file__, "memory"], check=True)


def memory() -> None:
    monte_carlo(margin, X, 10**8, seed=1)
    print(f"100 million samples: {peak_megabytes():.0f} MB at the peak")


if __name__ == "__main__":
    (memory if sys.argv[1:] else main)()
