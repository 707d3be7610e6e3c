from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtwarn.files.errors import InputError
from rtwarn.files.tables import LATITUDE, parse_table

COLUMNS = {"name": ("名称",), "latitude": LATITUDE}


def sites(text):
    table = parse_table(text, "sites.csv", COLUMNS)
    return [(row.text("name"), row.number("latitude")) for row in table]


@pytest.mark.parametrize(
    "text",
    [
        "name,latitude\nA,38.125\nB,-3.5\n",
        "Our sites\n\n# exported\n NAME , Lat (°N) ,note,\nA, 38.125,x,\n,,,\n\nB,-3.5\n,,\n",
        "sep=;\nname;latitude\nA;38,125\nB;-3,5\n",
        'name,latitude\n"A","38,125"\n"B","-3,5"\n',
        "緯度\t名称\n３８．１２５\tA\n−３．５\tB",
        "name,latitude\n,(deg)\nA,38.125\nname,latitude\nB,-3.5\n",
    ],
)
def test_layouts(text):
    assert sites(text) == [("A", 38.125), ("B", -3.5)]


def test_semicolons_settle_a_comma_before_three_digits():
    assert sites("name;latitude\nA;38,125\n") == [("A", 38.125)]


def test_a_name_may_begin_like_a_comment():
    assert sites("name,latitude\n#1 boiler,38.5\n# a remark, in two cells\n") == [
        ("#1 boiler", 38.5)
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("name,lon\nA,1\n", "line 1: the header has no column latitude"),
        ("A,38.1\n", "no header row names the columns name, latitude"),
        ("name,lat,LAT\nA,1,2\n", "column latitude twice"),
        ("name,lat\n\nA,38,5\n", "line 3: 3 cells stand under a header of 2"),
        ("name,lat\nA,north\n", "line 2, column latitude: 'north' is not a number"),
        ("lat,name\n#DIV/0!,A\n", "line 2, column latitude: #DIV/0! is a spreadsheet's error"),
        ("name,lat\n#N/A,1\n", "line 2, column name: #N/A is a spreadsheet's error"),
        ("name,lat\nA,\n", "line 2, column latitude: the cell is empty"),
        ('name,lat\nA,"38,125"\n', "ambiguous"),
        ('lat,name\n1,"A\n2,B\n', "line 2: a quotation mark is not closed"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        sites(text)


def test_one_date_of_a_column_settles_the_order_of_day_and_month():
    table = parse_table("date\n01/02/2024\n01/25/2024\n", "f", {"date": ()})
    assert [row.time("date").day for row in table] == [2, 25]


@given(st.text(',;\t"\n#A1.-', max_size=60))
def test_any_text_is_read_or_refused(text):
    with suppress(InputError):
        assert all(name for name, _ in sites("name,latitude\n" + text))
