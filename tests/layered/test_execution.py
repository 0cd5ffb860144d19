"""Threads, instruction sets, forks and Ctrl-C."""

import json
import os
import sys

import numpy as np
import pytest
from pytest import approx
from support import MAINTENANCE, python
from threadpoolctl import threadpool_limits

from pavopt._core.threads import single_threaded, thread_count
from pavopt.layered import Load, critical_strains, respond

BATCH = """
import numpy as np
from pavopt.layered import Load, critical_strains
h = np.random.default_rng(0).uniform(1, 9, (20_000, 2))
def strains(h=h): return critical_strains(h, [4e5, 2e4, 1e4], 0.35, [Load(4, 100)])[0]
"""


def test_results_do_not_depend_on_the_thread_count(monkeypatch):
    h, found = np.random.default_rng(0).uniform(0.5, 9, (9000, 2)), []
    for threads in "1", "2", "7":
        monkeypatch.setenv("PAVOPT_NUM_THREADS", threads)
        road = (h, [4e5, 2e4, 1e4], 0.35, [Load(4, 100)])
        found.append(np.r_[*critical_strains(*road), respond(*road, [(5, 0, 0)]).strain_xx[:, 0]].tobytes())
    assert len(set(found)) == 1


def test_thread_limits_are_obeyed(monkeypatch):
    monkeypatch.delenv("PAVOPT_NUM_THREADS", raising=False)
    with threadpool_limits(1):
        assert thread_count() == 1
    monkeypatch.setenv("OMP_NUM_THREADS", "1,4")
    assert thread_count() == 1
    monkeypatch.setenv("PAVOPT_NUM_THREADS", "3")
    assert thread_count() == 3
    with single_threaded():
        assert thread_count() == 1


def test_every_instruction_set_gives_the_same_answers():
    code = f"""{BATCH}
import json, pavopt
from pavopt._kernels.elastic import INSTRUCTION_SET
result = pavopt.load({str(MAINTENANCE)!r}).run()
print(json.dumps([INSTRUCTION_SET, *strains()[:50], result.cost["risk"], result.check["minimum"]]))"""
    portable, avx2, best = (json.loads(python(code, PAVOPT_SIMD=level)) for level in ("portable", "avx2", ""))
    has = np._core._multiarray_umath.__cpu_features__  # NumPy's own reading of the processor
    expected = "avx2" if has.get("AVX2") and has.get("FMA3") and sys.platform != "win32" else "portable"
    widest = (
        "avx512" if expected == "avx2" and all(has.get(f"AVX512{part}") for part in ("F", "DQ", "VL")) else expected
    )
    assert [portable[0], avx2[0], best[0]] == ["portable", expected, widest]
    assert avx2[1:] == approx(portable[1:], rel=1e-10)
    assert best[1:] == approx(portable[1:], rel=1e-10)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_use_threads():
    code = f"""{BATCH}
import multiprocessing
before = strains()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print((pool.apply_async(strains).get(60) == before).all())"""
    assert python(code, PAVOPT_NUM_THREADS="2") == "True"


@pytest.mark.parametrize("threads", "12")
def test_ctrl_c_stops_a_batch_that_would_take_many_minutes(threads):
    code = f"""{BATCH}
import signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
try:
    strains(np.full((2_000_000, 2), 0.001))
except KeyboardInterrupt:
    print("stopped")"""
    assert python(code, PAVOPT_NUM_THREADS=threads) == "stopped"
