import pandas as pd
import pytest
from oracles.networks import LIFE, TREATMENTS, YEARS

from pavopt.report import output


@pytest.fixture
def network(tmp_path):
    """A programme's file, as a table, for sections known by their age."""

    def make(ages, lengths=1, columns=None, **rules):
        names = [f"S{i}" for i in range(len(ages))]
        table = {"id": names, "condition.age": ages, "costs.quantity": lengths} | (columns or {})
        pd.DataFrame(table).to_csv(tmp_path / "roads.csv", index=False)
        return {
            "study": {"units": "si", "years": YEARS, "condition": {"life": LIFE}, "costs": {"discount_rate": 0.04}},
            "cases": str(tmp_path / "roads.csv"),
            "programme": {"years": 3} | rules,
            "treatments": [{"name": name} | keys for name, keys in TREATMENTS.items()],
        }

    return make


@pytest.fixture
def no_page(monkeypatch):
    """Drawing takes most of a small programme's time."""
    monkeypatch.setattr(output, "page_files", lambda page: {})
