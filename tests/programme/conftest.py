import json

import pandas as pd
import pytest
from oracles.networks import LIFE, PCI, RATED_TREATMENTS, TREATMENTS, YEARS, line_at

from pavopt.programme import plan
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


@pytest.fixture
def streets(tmp_path):
    """A programme's file, as a table, for sections known by their PCI."""

    def make(ratings, lengths=1, columns=None, treatments=RATED_TREATMENTS, **rules):
        table = {"id": [f"S{i}" for i in range(len(ratings))], "PCI": ratings, "km": lengths} | (columns or {})
        pd.DataFrame(table).to_csv(tmp_path / "roads.csv", index=False)
        study = {
            "units": "si",
            "years": YEARS,
            "condition": {"ratings": {"pci": PCI}},
            "costs": {"discount_rate": 0.04},
        }
        return {
            "study": study,
            "cases": str(tmp_path / "roads.csv"),
            "columns": {"condition.ratings.pci.now": "PCI", "costs.quantity": "km"},
            "programme": {"years": 3, "first_year": 2030, "measure": "pci"} | rules,
            "treatments": [{"name": name} | keys for name, keys in treatments.items()],
        }

    return make


@pytest.fixture
def planned(tmp_path):
    return lambda config, out="out": plan(config, tmp_path / out)


@pytest.fixture
def mapped(streets, tmp_path):
    """The same, with a map. A block is its street, its place along one line or None, its PCI and its length."""

    def make(blocks, order=None, **rules):
        features = [
            {
                "type": "Feature",
                "properties": {"id": f"S{i}", "Street": street, "PCI": rating, "km": length},
                "geometry": None if place is None else line_at(place),
            }
            for i, (street, place, rating, length) in enumerate(blocks)
        ]
        features = features if order is None else [features[i] for i in order]
        (tmp_path / "roads.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        return streets([50], **rules) | {"cases": str(tmp_path / "roads.geojson")}

    return make
