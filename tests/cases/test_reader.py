import numpy as np
import pandas as pd
import pytest

from dengue_lib import CaseFileError, read_cases
from dengue_lib.cases import sheets

DATES = pd.date_range("2011-12-05", periods=8, freq="7D")
COUNTS = [3, 1, 0, 16, 1240, 21, 7, 2]
SPANISH = {12: "diciembre", 1: "enero"}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def table(dates="%Y-%m-%d", counts=COUNTS, header="date,cases", sep=","):
    spelled = DATES.strftime(dates) if isinstance(dates, str) else dates
    rows = [f"{date}{sep}{count}" for date, count in zip(spelled, counts, strict=True)]
    return "\n".join([header, *rows]) + "\n"


FORMS = {
    "plain": table(),
    "no header": table(header="").lstrip(),
    "backwards": table(DATES[::-1].date, COUNTS[::-1]),
    "title and total": "Dengue 2011\nUpdated,2012-03-01\n\n" + table() + ",\nTotal,1290\n",
    "German": table("%d.%m.%Y", [f"{n:,}".replace(",", ".") for n in COUNTS], "Tag;Fälle", ";"),
    "American": table("%m/%d/%y 12:00 AM", [f'"{n:,}"' for n in COUNTS]),
    "Spanish": table(
        [f"{d.day} de {SPANISH[d.month]} de {d.year}" for d in DATES], header="día,casos"
    ),
    "Chinese": table("%Y年%m月%d日", header="日期\t病例", sep="\t"),
    "named months": table('"%a, %b %d, %Y"', [f"{n}.0" for n in COUNTS]),
    "spaces": table(header="date cases", sep="   "),
    "ISO weeks": table("%G-W%V"),
    "week numbers": table("%G%V", header="yearweek,cases"),
    "year and week": table("%G,%V", header="год,неделя,случаи"),
    "three columns": table("%Y,%m,%d", header="year,month,day,cases"),
    "day numbers": table((DATES - pd.Timestamp("1899-12-30")).days),
    "labels above": "Place,Yap\nPeople,7391\nYear,2011\nMade,2012-03-01\n" + table(),
    "total above": table(header="date,cases\nTotal,1290"),
    "year and W": table("%G,W%V", header="year,week,cases"),
    "week in words": table("Semaine %V %G"),
    "year once": table(
        [f"{d.year if i in (0, 4) else ''},{d:%V}" for i, d in enumerate(DATES)],
        header="year,week,cases",
    ),
    "large numbers beside": table("%G,%V,45000,190017,2013-01-01", header="year,week,N,id,made,n"),
    "spans": table([f"{d:%d/%m/%Y} - {d + pd.Timedelta(days=6):%d/%m/%Y}" for d in DATES]),
    "week ending": table((DATES + pd.Timedelta(days=6)).date, header="week ending,cases"),
    "labels beside": table(
        [f"{i},{d.date()},5000" for i, d in enumerate(DATES)], header=",a,pop,b"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_counts(read, form):
    found = read(FORMS[form])
    assert list(found.counts.items()) == list(zip(DATES, COUNTS, strict=True))
    assert list(found.edges) == list(range(0, 57, 7))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    found = read(FORMS["German"].replace("\n", "\r\n"), encoding)
    assert list(found.counts) == COUNTS and "counts from 'Fälle'" in found.about


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("title", ["", "BMC Public Health\n"])
def test_a_long_file_whose_only_accent_is_its_last_letter(encoding, title):
    """A detector that samples, or that knows pictures by their first letters, misreads these."""
    text = title + "2011-12-05,3,Yap\n" * 20_000 + "2011-12-05,1,Bogotá"
    assert sheets._decoded(text.encode(encoding)) == text


def test_a_workbook(tmp_path):
    with pd.ExcelWriter(tmp_path / "cases.xlsx") as book:
        pd.DataFrame({"note": ["Read me"]}).to_excel(book, sheet_name="notes", index=False)
        pd.DataFrame({"week": DATES, "n": COUNTS}).to_excel(book, startrow=2, index=False)
    assert list(read_cases(tmp_path / "cases.xlsx").counts.items()) == list(
        zip(DATES, COUNTS, strict=True)
    )


def test_a_list_of_cases(read):
    days = np.repeat(DATES.date, COUNTS)
    text = "id,onset,age,sex\n" + "".join(f"{7 * i},{d},{i % 60},F\n" for i, d in enumerate(days))
    assert read(text).counts.sum() == sum(COUNTS) and not read(text).counts.hasnans
    assert list(read(text).counts) == COUNTS  # its dates are all Mondays
    daily = read(text + "9999,2011-12-06,5,M\n")
    assert list(daily.counts[:3]) == [3, 1, 0] and len(daily.counts) == 50
    weekly = read(text + "9999,2011-12-06,5,M\n", per="week")
    assert list(weekly.counts) == [4, *COUNTS[1:]] and "no case after 2012-01-23" in weekly.about


def test_missing_is_not_zero(read):
    text = table(counts=[3, "", 0, "NA", 9, 21, 7, 2]).replace("2012-01-09,21\n", "")
    np.testing.assert_array_equal(read(text).counts, [3, np.nan, 0, np.nan, 9, np.nan, 7, 2])
    days = "".join(f"2011-09-{day:02},{day % 2}\n" for day in range(1, 18) if day != 9)
    np.testing.assert_array_equal(read(days, per="week").counts, [4, np.nan, np.nan])


@pytest.mark.parametrize("spelling", ["%Y-%m", "%b %Y", "%b-%y", "%Y-%m-%d", "%Y,%m", "%Y,%B"])
def test_months(read, spelling):
    months = pd.date_range("2011-12-01", periods=4, freq="MS").strftime(spelling)
    header = "year,month,n" if "," in spelling else "month,n"
    assert list(read(table(months, [5, 9, 2, 1], header)).edges) == [0, 31, 62, 91, 122]


def test_quarters_and_years(read):
    quarters = table(["2011-03-31", "2011-06-30", "2011-12-31"], [5, 9, 2])
    assert list(read(quarters).edges) == [0, 90, 181, 273, 365]
    years = table([f"{year}-01-01" for year in range(2001, 2009)])
    assert list(read(years).counts) == COUNTS


def test_running_totals(read):
    text = table(counts=[500, 510, 530, 580, 7, 20, 24, 25]).replace("2012-01-09,20\n", "")
    found = read(text, cumulative=True).counts
    np.testing.assert_array_equal(found, [np.nan, 10, 20, 50, 7, np.nan, np.nan, 1])
    assert list(read(text, cumulative=True, first="2011-12-19", last="2012-01-02").counts) == [
        20,
        50,
        7,
    ]
    with pytest.raises(CaseFileError, match="Row 4.*falls"):
        read(text.replace("530", "509"), cumulative=True)


def test_first_means_what_the_file_means(read):
    weeks = table([f"2011-{week:02}" for week in range(1, 9)], header="week,n")
    assert list(read(weeks, first="2011-03").counts) == COUNTS[2:]
    sundays = table(["2014,51", "2014,52", "2014,53", "2015,1"], [7, 5, 9, 2], "year,week,n")
    assert list(read(sundays, first="2014-W52").counts) == [5, 9, 2]


def test_long_weeks_and_a_fifty_third(read):
    text = table(["1990-12-17", "1990-12-24", "1991-01-01", "1991-01-08"], [5, 9, 2, 1])
    assert list(read(text).edges) == [0, 7, 15, 22, 29]
    found = read(table(["2014-W52", "2014-W53", "2015-W01"], [5, 9, 2]))
    assert str(found.counts.index[0].date()) == "2014-12-21" and "Sunday" in found.about


@pytest.mark.parametrize(
    ("text", "message", "options", "counts"),
    [
        (
            "d,n\n01/02/2011,4\n02/02/2011,1\n03/02/2011,2",
            "Row 2.*day_first",
            {"day_first": "yes"},
            [4, 1, 2],
        ),
        (
            table(counts=[f"{n},{n // 2}" for n in COUNTS], header="d,a,b"),
            "'a', 'b'",
            {"column": 2},
            COUNTS,
        ),
        (table(counts=np.cumsum(COUNTS)), "running totals", {"cumulative": True}, COUNTS),
        (table(counts=[*COUNTS[:7], -9]), "Row 9.*negative", {"last": "2012-01-16"}, COUNTS[:7]),
        (
            table() + "2011-12-05,4",
            "Rows 2 and 10 have the same date",
            {"first": "2011-12-06"},
            COUNTS[1:],
        ),
        ("d\n2011-09-01\n2011-09-03", "column to 'rows'", {"column": "rows"}, [1, 0, 1]),
    ],
    ids=["day or month", "two counts", "totals", "negative", "repeated", "dates alone"],
)
def test_a_doubt_is_named_and_can_be_settled(read, text, message, options, counts):
    with pytest.raises(CaseFileError, match=message):
        read(text)
    assert list(read(text, **options).counts) == counts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("date,cases\n", "no rows"),
        ("a,b\n1,9\n7,2\n3,3", "holds dates"),
        (table(counts=[*COUNTS[:7], "<5"]), "Row 9.*no number"),
        (table(counts=[*COUNTS[:7], 2.5]), "Row 9.*whole"),
        (table().replace("12-19", "13-19"), "Row 4.*not a date"),
        (table(counts=[f"{n:,}" for n in COUNTS]), "Row 6 has more fields"),
        (table(counts=["<5,1"] * 7 + ["9,0"], header="d,n,deaths"), "'n', 'deaths'"),
        (table(counts=[f"0,{n}" for n in COUNTS], header="d,cases,rain"), "'cases', 'rain'"),
        (table(header="onset,age"), "column to 'rows'"),
        (table(counts=[1, 5, 30, 80, 79, 120, 140, 141]), "running totals"),
        (table(counts=[1, 5, 30, 80, 7, 20, 24, 25]), "running totals"),
        (table(header="d,cumulative"), "running totals"),
        (table([f"11-09-{day:02}" for day in range(1, 9)]), "year first"),
        (table([f"Sep-{day:02}" for day in range(1, 9)]), "without a year"),
        (table(["2011-11-09", "2011-12-09", "13/09/2011"], [4, 9, 2]), "swapped"),
        (table(["2011-10", "2011-11", "2011-21"], [4, 9, 2], "month,n"), "Row 4.*not a date"),
        ("\0\1\2 binary" * 9, "neither text nor"),
    ],
)
def test_what_cannot_be_read(read, text, message):
    with pytest.raises(CaseFileError, match=message):
        read(text)


def test_the_limit_of_size(read, monkeypatch):
    monkeypatch.setattr(sheets, "LARGEST_FILE", 10)
    with pytest.raises(CaseFileError, match="too large"):
        read(table())
