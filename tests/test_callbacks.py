import numpy as np
import pytest
from matplotlib.figure import Figure
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from support import TRADEOFF

import pavopt
from pavopt import InputError, callbacks, report
from pavopt.algorithms import MOPSO, ScatterSearch
from pavopt.callbacks import Checkpoint, History, Progress, combine


def test_callbacks_combine_and_survive_pymoo_s_copy():
    history, shares = History(), []
    found = minimize(
        get_problem("g6"),
        ScatterSearch(callback=combine(history, Progress(), Progress(lambda share, _: shares.append(share)))),
        ("n_eval", 200),
        seed=1,
    )
    assert (history.evaluations[-1], history.best[-1], shares[-1]) == (200, found.F[0], 1)
    assert history.feasible[0] is False
    assert np.array_equal(np.isnan(history.best), np.logical_not(history.feasible))


def test_hypervolume_approaches_that_of_the_true_front():
    history = History(reference=[1, 1])
    minimize(get_problem("zdt1", n_var=4), MOPSO(), ("n_eval", 2400), seed=1, callback=history)
    assert history.hypervolume[0] < 0.65 < history.hypervolume[-1] < 2 / 3


@pytest.mark.parametrize(("make", "name"), [(ScatterSearch, "g4"), (MOPSO, "bnh"), (lambda: GA(pop_size=10), "g4")])
def test_a_resumed_run_is_the_uninterrupted_one(tmp_path, make, name):
    problem, whole, path = get_problem(name), History(), tmp_path / "run.pickle"
    expected = minimize(problem, make(), ("n_gen", 12), seed=2, callback=whole)
    halted = make().setup(
        problem, termination=("n_gen", 12), seed=2, callback=combine(Checkpoint(path, seconds=0), History())
    )
    for _ in range(5):
        halted.next()
    resumed = Checkpoint(path).load(problem)
    assert np.array_equal(resumed.run().X, expected.X)
    assert resumed.callback.callbacks[0].evaluations == whole.evaluations


def test_a_foreign_or_damaged_checkpoint_is_refused(tmp_path, monkeypatch):
    path = tmp_path / "run.pickle"
    minimize(get_problem("zdt1"), MOPSO(), ("n_gen", 2), seed=1, callback=Checkpoint(path, key="mine"))
    with pytest.raises(InputError, match="another study"):
        Checkpoint(path, key="theirs").load()
    with pytest.raises(InputError, match="another problem"):
        Checkpoint(path, key="mine").load(get_problem("zdt2"))
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="damaged"):
        Checkpoint(path, key="mine").load()
    monkeypatch.setattr(callbacks, "VERSION", "99")
    with pytest.raises(InputError, match="not pavopt 99"):
        Checkpoint(path, key="mine").load()


def test_a_run_resumes_with_its_archive_and_its_runner_or_is_refused(tmp_path):
    from multiprocessing.pool import ThreadPool

    from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
    from pymoo.parallelization.starmap import StarmapParallelization
    from pymoo.problems.functional import FunctionalProblem
    from pymoo.util.archive import SingleObjectiveArchive

    saver = Checkpoint(tmp_path / "run.pickle", seconds=0)
    with ThreadPool(1) as pool:
        runner = StarmapParallelization(pool.starmap)
        problem = FunctionalProblem(2, [lambda x: x @ x], xl=-1, xu=2, elementwise_runner=runner)
        halted = GA(pop_size=6, archive=SingleObjectiveArchive()).setup(
            problem, termination=("n_gen", 6), seed=1, callback=saver
        )
        halted.next()
        resumed, alone, halted.callback = saver.load(problem), saver.load(), History()
        assert resumed.problem.elementwise_runner is runner
        assert (
            resumed.run().archive.get("F").tolist()
            == halted.run().archive.get("F").tolist()
            == [alone.run().F.tolist()]
        )
    with pytest.raises(InputError, match="cannot be resumed exactly"):
        minimize(get_problem("sphere"), CMAES(), ("n_gen", 3), seed=1, callback=saver)


@pytest.mark.parametrize("make", [lambda: get_problem("zdt1", n_var=4), lambda: pavopt.load(TRADEOFF).problem()])
def test_runs_on_one_problem_share_a_reference(make):
    histories = History(), History()
    for seed, (algorithm, history) in enumerate(zip((NSGA2(20), MOPSO()), histories, strict=True)):
        found = minimize(make(), algorithm, ("n_eval", 100), seed=seed, callback=history)
        assert (history.reference > found.F).all()
    assert np.array_equal(*(history.reference for history in histories))


def test_pymoo_s_own_result_is_drawn_as_a_front():
    found = minimize(pavopt.load(TRADEOFF).problem(), NSGA2(20), ("n_gen", 3), seed=1)
    drawn = report.plot_front(found, Figure().subplots()).lines[0].get_xydata()
    assert drawn == pytest.approx(found.F * [1, -100])
