import gc
import json
import os
import sys
from typing import NamedTuple

import pytest
from hypothesis import settings

from pavopt.cli import main
from pavopt.report import _axes

settings.register_profile("repeatable", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("repeatable")


def pytest_configure(config):
    # Workers and commands inherit this. They share the cores, on which BLAS's idle threads would spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # as the command does


@pytest.fixture(autouse=True)
def _plots_are_drawn_but_not_painted(request, monkeypatch):
    """Laying a plot out and painting its files takes most of a small command's time. Tests marked `paints` do that."""

    def unpainted(draw, fonts):
        from matplotlib.figure import Figure

        draw(Figure().subplots())
        return {"png": b"", "svg": b"<svg/>"}, set()

    if not request.node.get_closest_marker("paints"):
        monkeypatch.setattr(_axes, "_files", unpainted)


class Finished(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pavopt", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Finished(stop.value.code, *capsys.readouterr())

    return run
