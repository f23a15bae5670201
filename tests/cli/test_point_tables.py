"""Tables in every format and spelling give the same points, and keep their other columns."""

import gzip
import os
import tracemalloc
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from numpy.testing import assert_allclose, assert_array_equal

from wcsgraph.cli.tables import base

CLEAN = "id,x,y\na,10.5,20\nb,1234.25,-4\n"
POINTS = [[10.5, 20], [1234.25, -4]]
FORMATS = ["csv", "ecsv", "fits", "parquet"]

SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Latin-1": CLEAN.replace("a,", "é,").encode("latin-1"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned": " id    x [pix]   y\n---- ------- ---\n a  10.5 \t 20 \n b  1234.25  -4\n",
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'id,x,y\na,"10,5",20\nb,"1.234,25",-4\n',
    "thousands": CLEAN.replace("1234.25", '"1,234.25"'),
    "hint for Excel": "sep=;\n" + CLEAN.replace(",", ";"),
    "case and order": "Y , ID, X\n20, a, 10.5\n−4, b, 1234.25",
    "title": "x y positions of 2 stars\n\n# x, y\n" + CLEAN,
    "commented header": "# made today\n# y x\n20 10.5\n-4 1234.25\n",
    "no header": "# x y are in pixels\n10.5, 20\n1234.25, -4\n",
    "empty rows and columns": CLEAN.replace("\n", ",,\n,,,,\n\n"),
    "lines within a cell": CLEAN.replace("a,", '"a\n# b\n\n",'),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_text_as_people_save_it(run, spelling):
    content = SPELLINGS[spelling]
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    result = run("transform image.fits --table t.csv --json --quiet")
    assert [point["input"] for point in result.json["points"]] == POINTS
    assert result.stderr == ""


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("\0\1\2\3\4", "is not a table"),
        ("x,y\n1,2\n\n3,four\n", "line 4: y = 'four' is not a value"),
        ("x,y\n1,2\n3\n", "line 3 has 1 cell,"),
        ("x,y\n1,5,2,5\n", "line 2 has 4 cells"),
        ("x;y\n1,234;5\n", "--decimal-comma"),
        ("x;y\n1,5;2\n1.234;5\n", "line 3: x = '1.234' has a point"),
        ("x;y\n1.5;2\n1,234;5\n", "line 3: x = '1,234' has a comma"),
        ('x,y,id\n1,2,"a\n3,4,b\n', "stray quote"),
        ("row,col\n1,2\n", "no column 'x'. Name those for x,y with --columns, among: row, col"),
        ("x,x,y\n1,2,3\n", "2 columns 'x'"),
        ("7 1 2\n", "among: col1, col2, col3"),
        ("1,2\nx,y\n3,4\n", "line 1 has numbers"),
        ("x [mm],y [mm]\n1,2\n", "the unit 'mm'"),
    ],
)
def test_text_that_is_refused(refusal, content, cause):
    assert cause in refusal("transform image.fits", content)


def test_other_cells_stay_as_they_were(run, wcslib):
    rows = [b"id;x;y;note", b'007;1,50;2;"a;""b"""', b"12345678901234567890;;3;caf\xe9 "]
    Path("t.csv").write_bytes(b"\n".join(rows))
    result = run("transform image.fits --table t.csv -o out.csv")
    written = [line.rsplit(b";", 2) for line in Path("out.csv").read_bytes().splitlines()]
    assert [old for old, *_ in written] == rows
    sky = [float(cell.replace(b",", b".")) for cell in written[1][1:]]
    assert_allclose(sky, wcslib.all_pix2world(1.5, 2, 0), rtol=1e-14)
    assert written[2][1:] == [b"nan", b"nan"]
    assert "1 of 2 points: 1 empty" in result.stderr


def test_a_row_that_looks_like_a_comment_is_not_dropped_in_silence(run):
    assert "from line 3" in run("transform image.fits", input="id,x,y\na,1,2\n#7,3,4\n").stderr


def test_a_row_of_totals_is_pointed_out(run):
    assert "'Total'" in run("transform image.fits", input="id,x,y\na,1,2\nTotal,1,2\n").stderr


def test_new_columns_never_replace_old_ones(run, refusal):
    table = "x,y,RA,dec\n1,2,3,4\n"
    assert "x,y,RA,dec,world_ra,world_dec\n" in run("transform image.fits", input=table).stdout
    assert "dec,a,b\n" in run("transform image.fits --names a,b", input=table).stdout
    assert "--names" in refusal("transform image.fits --names ra,b", table)


def catalogue():
    count = MaskedColumn([2**62 + 1, 5, 7], mask=[False, True, False])
    ra = MaskedColumn(np.radians([30.1, 29.9, 0]), unit="rad", mask=[False, False, True])
    columns = {"name": ["007", "08", "9"], "count": count, "flag": [True, False, True]}
    return Table(columns | {"RA": ra, "Dec": [2400, 2403, 2406] * u.arcmin}, meta={"OWNER": "me"})


@pytest.mark.parametrize("new", FORMATS)
@pytest.mark.parametrize("old", FORMATS)
def test_every_format_to_every_other(run, wcslib, monkeypatch, old, new):
    if "parquet" in (old, new):
        pytest.importorskip("pyarrow")
    monkeypatch.setattr(base, "CELLS_A_BATCH", 14)  # two rows
    catalogue().write(f"in.{old}")
    units = "--units rad,arcmin" * (old == "csv")
    run(f"transform image.fits --inverse --table in.{old} -o out.{new} {units}")
    options = {"converters": {"name": str, "flag": bool}} if new == "csv" else {}
    table = Table.read(f"out.{new}", **options)
    expected = wcslib.all_world2pix([30.1, 29.9], [40, 40.05], 0)
    assert_allclose([table["x"][:2], table["y"][:2]], expected, atol=1e-8)
    assert np.isnan(np.ma.filled(table["x"], np.nan)[2])
    assert list(table["name"].astype(str)) == ["007", "08", "9"]
    assert int(table["count"][0]) == 2**62 + 1
    assert list(map(str, table["flag"])) == ["True", "False", "True"]
    if new != "csv":
        assert table["x"].unit == u.pix
        assert table["RA"].unit == (None if old == "csv" else u.rad)
    if old == new != "csv":
        assert table.meta["OWNER"] == "me"
        assert list(table["count"].mask) == [False, True, False]


@pytest.mark.parametrize("format", FORMATS)
def test_sexagesimal_columns_and_tables_with_no_rows(run, format):
    if format == "parquet":
        pytest.importorskip("pyarrow")
    for count in (0, 1):
        Table({"x": [500.0], "y": [500.0]})[:count].write(f"in{count}.{format}")
        run(f"transform image.fits --table in{count}.{format} -o out{count}.{format} --sexagesimal")
        assert list(Table.read(f"out{count}.{format}")["ra"]) == ["02h00m00.000000s"] * count


def test_fits_keeps_its_heap_scales_and_other_hdus_even_in_place(run, refusal, wcslib):
    columns = [
        fits.Column("x", "I", array=np.array([40000, 7], "u2"), bzero=2**15),
        fits.Column("y", "J", array=[5, -99], null=-99),
        fits.Column("trace", "PJ()", array=[[1, 2, 3], [4]]),
    ]
    table = fits.BinTableHDU.from_columns(columns, name="STARS")
    hdus = [fits.PrimaryHDU(np.ones(3)), table, fits.BinTableHDU(Table({"t": [1.5]}), name="GTI")]
    fits.HDUList(hdus).writeto("t.fits", checksum=True)
    assert "[1] STARS, [2] GTI" in refusal("transform image.fits --table t.fits")
    assert "varying length" in refusal("transform image.fits --table t.fits[1]")
    run("transform image.fits --table t.fits[STARS] -o t.fits --overwrite")
    with fits.open("t.fits", checksum=True) as saved:
        saved.verify("exception")
        stars = saved["STARS"].data
        assert_allclose(stars["ra"], [wcslib.all_pix2world(40000, 5, 0)[0], np.nan], rtol=1e-13)
        assert [list(trace) for trace in stars["trace"]] == [[1, 2, 3], [4]]
        assert_array_equal(saved[0].data, np.ones(3))
        assert saved["GTI"].data["t"] == [1.5]


def test_an_ascii_fits_table(run):
    columns = [fits.Column(name, "F8.2", array=[500.0, 1.25]) for name in "xy"]
    fits.TableHDU.from_columns(columns).writeto("t.fits")
    run("transform image.fits --table t.fits -o out.fits")
    assert_allclose(list(Table.read("out.fits")[0]), [500, 500, 30, 40])


@pytest.mark.parametrize("format", ["fits", "parquet"])
def test_a_truncated_table(refusal, format):
    if format == "parquet":
        pytest.importorskip("pyarrow")
    Table({"x": np.arange(900.0), "y": np.arange(900.0)}).write(f"t.{format}")
    os.truncate(f"t.{format}", 7000)
    assert "truncated" in refusal(f"transform image.fits --table t.{format}")


def test_a_late_error_leaves_the_old_file_whole(refusal, monkeypatch):
    monkeypatch.setattr(base, "CELLS_A_BATCH", 8)
    Path("out.csv").write_text("old")
    rows = "x,y\n" + "1,2\n" * 9 + "1,oops\n"
    assert "add --overwrite" in refusal("transform image.fits -o out.csv", rows)
    assert "line 11" in refusal("transform image.fits -o out.csv --overwrite", rows)
    assert Path("out.csv").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["image.fits", "out.csv"]


@pytest.mark.parametrize("format", ["csv", "fits"])
def test_memory_does_not_grow_with_the_table(run, monkeypatch, format):
    monkeypatch.setattr(base, "CELLS_A_BATCH", 4000)
    peaks = []
    for count in (2000, 2000, 20_000):
        Table({"x": np.ones(count), "y": np.ones(count)}).write(f"t.{format}", overwrite=True)
        tracemalloc.start()
        run(f"transform image.fits --table t.{format} -o out.{format} --overwrite")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]
