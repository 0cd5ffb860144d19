import json
import sqlite3
import sys
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from pytest import approx

from pavopt import InputError
from pavopt.tables import read_table
from pavopt.tables.shapes import shapes_of

LINES = [[[-76.15 + i / 100, 43.05], [-76.14 + i / 100, 43.06]] for i in range(3)]
RECORDS = [
    {"id": "007", "PCI": 92, "km": 0.3},
    {"id": "Écluse", "PCI": None, "km": 1.1},
    {"id": "C", "PCI": 44, "km": 2},
]
RADIUS = 6_378_137


def mercator(line):
    east, north = np.radians(line).T
    return (RADIUS * np.column_stack([east, np.log(np.tan(np.pi / 4 + north / 2))])).tolist()


def features(lines=LINES):
    shapes = [{"type": "LineString", "coordinates": line} for line in lines]
    return [{"type": "Feature", "properties": a, "geometry": b} for a, b in zip(RECORDS, shapes, strict=True)]


def layer(path, **options):
    shapes = shapely.to_wkb([shapely.LineString(mercator(line)) for line in LINES])
    kinds = {"id": object, "PCI": float, "km": np.float32 if path.suffix == ".gpkg" else float}
    fields = [np.array([one[key] for one in RECORDS], kind) for key, kind in kinds.items()]
    pyogrio.raw.write(path, shapes, fields, list(RECORDS[0]), geometry_type="LineString", crs="EPSG:3857", **options)
    return path


def zipped(folder):
    layer(folder / "roads.shp")
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        for part in folder.glob("roads.*"):
            archive.write(part, f"export/{part.name.upper()}")
        archive.writestr("__MACOSX/export/._ROADS.SHP", b"\0")
    return folder / "download.zip"


def text(folder, content, name="t.json"):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    return folder / name


def wkt(folder, points=2):
    rows = [
        f'{one["id"]},{one["PCI"] or ""},{one["km"]},"{shapely.LineString(np.linspace(*line, points))}"'
        for one, line in zip(RECORDS, LINES, strict=True)
    ]
    return text(folder, "\n".join(["id,PCI,km,the_geom", *rows]), "t.csv")


ESRI = [{"attributes": a, "geometry": {"paths": [mercator(b)]}} for a, b in zip(RECORDS, LINES, strict=True)]
SAVED = {
    "shapefile": lambda folder: layer(folder / "roads.shp"),
    "zipped": zipped,
    "geopackage": lambda folder: layer(folder / "roads.gpkg"),
    "wkt": wkt,
    "long wkt": lambda folder: wkt(folder, 20_000),
    "esri": lambda folder: text(folder, {"spatialReference": {"wkid": 102100, "latestWkid": 3857}, "features": ESRI}),
    "projected geojson": lambda folder: text(
        folder,
        {"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}, "features": features(map(mercator, LINES))},
    ),
    "records": lambda folder: text(folder, [one["properties"] | {"geom": one["geometry"]} for one in features()]),
}


@pytest.mark.parametrize("kind", SAVED)
def test_every_format_gives_the_same_rows_and_shapes_in_degrees(tmp_path, kind):
    table = read_table(SAVED[kind](tmp_path))
    assert (table.text("id"), table.numbers("km").tolist()) == (["007", "Écluse", "C"], [0.3, 1.1, 2])
    assert table.numbers("PCI") == approx([92, np.nan, 44], nan_ok=True)
    shapes = shapes_of(table.take(np.array([2])))
    assert (shapes.crs, shapes.warnings) == (None, [])
    assert np.reshape(shapes.geometries[0]["coordinates"], (-1, 2))[[0, -1]] == approx(np.array(LINES[2]), abs=1e-7)


def test_several_layers_need_a_choice(tmp_path):
    path = layer(layer(tmp_path / "town.gpkg", layer="roads"), layer="paths")
    with pytest.raises(InputError, match="2 layers: roads, paths"):
        read_table(path)
    assert len(read_table(path, sheet="paths")) == 3


def test_a_shapefile_without_its_system_says_so(tmp_path):
    layer(tmp_path / "roads.shp").with_suffix(".prj").unlink()
    assert "not in WGS 84" in shapes_of(read_table(tmp_path / "roads.shp")).warnings[0]


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    path, table = layer(tmp_path / "roads.gpkg"), read_table(wkt(tmp_path))
    monkeypatch.setitem(sys.modules, "shapely", None)
    with pytest.raises(InputError, match=r"pip install.*\[gis\]"):
        read_table(path)
    assert "[gis]" in shapes_of(table).warnings[0]


@pytest.mark.parametrize("point", [[float("nan"), 43], [None, None], [1e308, 1e308], [5], "here"])
def test_one_bad_point_loses_one_shape(tmp_path, point):
    shapes = shapes_of(read_table(text(tmp_path, {"features": features([LINES[0], [point, [0, 0]], LINES[2]])})))
    assert [bool(one) for one in shapes.geometries] == [True, False, True] and "1 row (2)" in shapes.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ({"features": features(), "exceededTransferLimit": True}, "only part"),
        ({"features": features(), "properties": {"exceededTransferLimit": True}}, "only part"),
        ({"features": features(), "numberMatched": 5200}, "3 records, and says numberMatched = 5200"),
        ({"type": "Topology", "arcs": [], "objects": {}}, "is TopoJSON"),
        ({"error": {"code": 498}}, "a server's error"),
        ('<?xml version="1.0"?>\n<kml xmlns="x"><Document/></kml>', "is KML"),
        ("<!DOCTYPE html><html></html>", "a web page"),
        (f"```json\n{json.dumps(RECORDS)}\n```", "Markdown fence"),
        (f"// the roads\n{json.dumps(RECORDS)}", "line 1 has a comment"),
        ('[\n{"id": 1} /* one */\n]', "line 2 has a comment"),
        ('{"id": 1}\n{"id": 2}\n', "JSON Lines"),
        ('[{"id": 1},]', "a comma follows"),
        (json.dumps(RECORDS)[:-9], "ends too soon"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read_table(text(tmp_path, content))


def test_a_whole_download_is_read(tmp_path):
    assert (
        len(read_table(text(tmp_path, {"features": features(), "totalFeatures": 3, "exceededTransferLimit": False})))
        == 3
    )


def fields(path, columns, blank=None, **options):
    count = len(next(iter(columns.values())))
    shapes = shapely.to_wkb([shapely.LineString(LINES[0])] * count)
    arrays = [np.array(own, object if isinstance(own[0], str) else None) for own in columns.values()]
    masks = [np.arange(count) == blank] * len(arrays)
    pyogrio.raw.write(
        path, shapes, arrays, list(columns), field_mask=masks, geometry_type="LineString", crs="EPSG:4326", **options
    )
    return path


def test_edits_that_wait_in_a_wal_file_are_read(tmp_path):
    path = fields(tmp_path / "roads.gpkg", {"PCI": [80, 80]}, layer="roads", layer_options={"SPATIAL_INDEX": "NO"})
    editor = sqlite3.connect(path)
    editor.executescript("pragma journal_mode = wal; update roads set PCI = 20;")
    assert read_table(path).text("PCI") == ["20", "20"]
    editor.close()


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_a_null_changes_no_other_cell(tmp_path, suffix):
    columns = {"id": [617700169958293501, 617700169958293502, 5], "paved": [True, False, True]}
    table = read_table(fields(tmp_path / f"roads{suffix}", columns, blank=2))
    assert table.text("id") == ["617700169958293501", "617700169958293502", ""]
    assert table.text("paved") == ["true", "false", ""]


CZECH = ["Příčná", "Dlouhá třída", "Žižkova", "Řeznická"]


@pytest.mark.parametrize(
    ("encoding", "stated"), [("UTF-8", None), ("UTF-8", "65001"), ("cp1250", "ANSI 1250"), ("ISO-8859-2", "88592")]
)
def test_a_shapefile_s_text(tmp_path, encoding, stated):
    page = fields(tmp_path / "roads.shp", {"id": CZECH}, encoding=encoding).with_suffix(".cpg")
    page.write_text(stated) if stated else page.unlink()
    assert read_table(tmp_path / "roads.shp").text("id") == CZECH


def test_geojson_in_a_code_page_is_read_and_says_which(tmp_path):
    content = {"features": [features()[0] | {"properties": {"id": name}} for name in CZECH]}
    (tmp_path / "t.json").write_bytes(json.dumps(content, ensure_ascii=False).encode("cp1250"))
    table = read_table(tmp_path / "t.json")
    assert table.text("id") == CZECH and "read as cp1250" in table.notes[0]


def test_a_shapefile_whose_parts_differ_in_length_is_refused(tmp_path):
    fields(tmp_path / "other.shp", {"id": list("abc")}).with_suffix(".dbf").rename(tmp_path / "more")
    (tmp_path / "more").replace(fields(tmp_path / "roads.shp", {"id": list("ab")}).with_suffix(".dbf"))
    with pytest.raises(InputError, match="2 shapes, but 3 records"):
        read_table(tmp_path / "roads.shp")


def only_shape(folder, geometry, **more):
    content = {"spatialReference": {"wkid": 4326}, "features": [{"attributes": {"id": 1}, "geometry": geometry}]}
    return shapes_of(read_table(text(folder, content | more))).geometries[0]


def clockwise(x, side):
    return [[x, x], [x, x + side], [x + side, x + side], [x + side, x], [x, x]]


@pytest.mark.parametrize("seed", range(4))
def test_esri_s_rings_in_any_order_become_polygons_by_the_right_hand_rule(tmp_path, seed):
    """A lot with a hole, an island in that with a hole of its own, and a second lot."""
    rings = [clockwise(0, 9), clockwise(1, 7)[::-1], clockwise(2, 5), clockwise(3, 1)[::-1], clockwise(20, 2)]
    shuffled = [rings[i] for i in np.random.default_rng(seed).permutation(5)]
    shape = shapely.geometry.shape(only_shape(tmp_path, {"rings": shuffled}))
    assert shape.is_valid and shape.area == 81 - 49 + 25 - 1 + 4
    assert all(one.exterior.is_ccw and not any(hole.is_ccw for hole in one.interiors) for one in shape.geoms)


def test_mileposts_are_no_heights(tmp_path):
    assert only_shape(tmp_path, {"paths": [[[1, 2, 7], [3, 4, 8]]]}, hasM=True)["coordinates"] == [[[1, 2], [3, 4]]]
    assert only_shape(tmp_path, {"points": [[1, 2, 90, 7]]}, hasM=True, hasZ=True)["coordinates"] == [[1, 2, 90]]
    rows = 'id,wkt\na,"LINESTRING M (1 2 7, 3 4 8)"\nb,"LINESTRING ZM (1 2 90 7, 3 4 91 8)"\n'
    shapes = shapes_of(read_table(text(tmp_path, rows, "t.csv"))).geometries
    assert [shape["coordinates"][0] for shape in shapes] == [[1, 2], [1, 2, 90]]


@pytest.mark.parametrize("system", [{"spatialReference": {"wkid": 54004}}, {"crs": "urn:ogc:def:crs:EPSG::54004"}])
def test_esri_s_codes_are_not_epsg_s(tmp_path, system):
    """54004 is Mercator's projection, in which the east is the longitude times the radius."""
    shape = only_shape(tmp_path, {"x": RADIUS * np.pi / 18, "y": 0}, **{"spatialReference": None} | system)
    assert shape["coordinates"] == approx([10, 0])


def test_a_curve_is_drawn_as_short_lines_and_a_damaged_one_is_lost_alone(tmp_path):
    rows = 'id,wkt\na,"CIRCULARSTRING (1 0, 0 1, -1 0)"\nb,"COMPOUNDCURVE ((1 2"\nc,"POINT (1 2)"\n'
    shapes = shapes_of(read_table(text(tmp_path, rows, "t.csv")))
    assert shapely.geometry.shape(shapes.geometries[0]).length == approx(np.pi, rel=0.001)
    assert shapes.geometries[1] is None and "1 row (3)" in shapes.warnings[0]
