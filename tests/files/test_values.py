from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtwarn.files.values import JST, parse_number, parse_time


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("１２．５", 12.5),
        ("−1.5E+2", -150),
        (" 12,5 ", 12.5),
        ("0,125", 0.125),
        ("1.234", 1.234),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("1,234,567", 1234567),
    ],
)
def test_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize("text", ["", "nan", "inf", "179e7730", "1_0", "12 km", "#N/A", "1,2,3"])
def test_what_is_not_a_finite_number_is_refused(text):
    with pytest.raises(ValueError, match="number"):
        parse_number(text)


@pytest.mark.parametrize(("text", "mark"), [("1,234", None), ("1,234", "."), ("1.234", ",")])
def test_a_mark_that_may_be_decimal_or_thousands_is_not_guessed(text, mark):
    with pytest.raises(ValueError, match="ambiguous"):
        parse_number(text, mark)


@pytest.mark.parametrize(
    "text",
    [
        "2021-02-13T14:07:00Z",
        "2021-02-13 23:07",
        "2021/2/13 23:07:00",
        "2021 02 13 23 07 00",
        "20210213T230700",
        "2021-02-13T19:37:00+05:30",
        "2021-02-13 09:07:00 -0500",
        "2021-02-13 14:07 UTC",
        "13.02.2021 23:07",
        "13/02/2021 23:07",
        "2/13/2021 11:07 PM",
        "13 Feb 2021 23:07",
        "February 13, 2021 23:07 JST",
        "２０２１年２月１３日　２３時７分",
        "令和3年2月13日 23時07分00秒",
    ],
)
def test_date_spellings(text):
    assert parse_time(text, JST) == datetime(2021, 2, 13, 14, 7, tzinfo=UTC)


def test_day_and_month_are_not_guessed():
    with pytest.raises(ValueError, match="ambiguous"):
        parse_time("01/02/2024")
    assert parse_time("01/02/2024", day_first=True).month == 2
    assert parse_time("01/02/2024", day_first=False).month == 1


@pytest.mark.parametrize("text", ["2021-02-30", "2021-02-13 25:00", "44240", "13 Foo 2021", ""])
def test_what_is_not_a_date_is_refused(text):
    with pytest.raises(ValueError, match="not a date"):
        parse_time(text)


@given(st.datetimes(datetime(100, 1, 1), timezones=st.just(UTC)))  # noqa: DTZ001
def test_iso_dates_read_back(moment):
    assert parse_time(moment.isoformat()) == moment
