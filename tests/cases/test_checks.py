"""Known counts in many layouts, with blemishes: each is read correctly, or its cause is named."""

import datetime as dt
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dengue_lib import CaseFileError, read_cases
from dengue_lib.cases import intervals

DAY = pd.Timedelta(days=1)
STEPS = {"Day": "D", "Week": "7D", "Month": "MS"}
BLEMISHES = ["none", "stray date", "yearly rows", "missing rows", "error cell", "districts"]


def known_table(rng, unit, count):
    """A row an interval, from a Sunday that is the first of its month."""
    edges = pd.date_range("2017-10-01", periods=count + 1, freq=STEPS[unit])
    table = pd.DataFrame({"start": edges[:-1], "end": edges[1:] - DAY, "T_res": unit})
    table["week"] = (edges[:-1] + DAY).strftime("%G%V")  # in these years the calendars agree
    return table.assign(cases=rng.integers(3, 400, count))


def spoiled(table, blemish, rng):
    """The table with one blemish, and the dates whose counts that makes unknown."""
    row = int(rng.integers(2, len(table) - 3))
    if blemish == "stray date":
        table.loc[row, "start"] -= 4 * DAY
    elif blemish == "yearly rows":
        years = pd.date_range(end="2016-01-01", periods=int(rng.integers(2, 5)), freq="YS")
        yearly = {"start": years, "end": years + pd.offsets.YearEnd(), "T_res": "Year"}
        earlier = pd.DataFrame(yearly | {"week": years.strftime("%Y01"), "cases": 9000})
        return pd.concat([earlier, table], ignore_index=True), []
    elif blemish == "missing rows":
        return table.drop([row, row + 1]), [*table["start"][[row, row + 1]]]
    elif blemish == "error cell":
        table["cases"] = table["cases"].astype(object)
        table.loc[row, "cases"] = "#REF!"
        return table, [table.loc[row, "start"]]
    elif blemish == "districts":
        return pd.concat([table.assign(place="N"), table.assign(place="S")]), []
    return table, []


def following_advice(path, options):
    """Where the first advice of each refusal or grave doubt leads, and all that was said."""
    said = []
    for _ in range(4):
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                cases = read_cases(path, **options)
                said += [str(warning.message) for warning in caught[::-1]]
                if not caught or "rows disagree" not in said[-1]:
                    return cases, said, options
            except CaseFileError as error:
                said.append(str(error))
        advice = re.findall(r"(\w+)(?: to|, as in) '([^']*)'", said[-1].split("; or ")[0])
        if not advice:
            return None, said, options
        options = options | dict(advice)
    pytest.fail(f"The advice leads nowhere: {said}")


@settings(max_examples=80)
@given(
    unit=st.sampled_from([*STEPS]),
    blemish=st.sampled_from(BLEMISHES),
    columns=st.sets(st.sampled_from(["end", "T_res", "week"])),
    form=st.sampled_from(["counts", "totals", "totals that restart"]),
    layout=st.sampled_from([",", ";", "backwards", "day first", "xlsx"]),
    seed=st.integers(0, 999),
)
def test_known_counts_come_back(tmp_path, unit, blemish, columns, form, layout, seed):
    rng = np.random.default_rng(seed)
    table = known_table(rng, unit, int(rng.integers(20, 40)))
    truth = table.set_index("start")["cases"].astype(float)
    options = {"cumulative": form != "counts"}
    if unit != "Week":
        columns = columns - {"week"}
    if blemish == "stray date" and unit != "Week" or blemish == "yearly rows" and form != "counts":
        blemish = "none"
    if form != "counts":
        years = (table["start"] + 3 * (unit == "Week") * DAY).dt.year * (form != "totals")
        table["cases"] = table["cases"].groupby(years).cumsum()
    table, unknown = spoiled(table, blemish, rng)
    name = "cases ytd" if form == "totals that restart" else "cases"
    table = table.drop(columns=[*{"end", "T_res", "week"} - columns]).rename(
        columns={"cases": name}
    )
    path = tmp_path / ("c.xlsx" if layout == "xlsx" else "c.csv")
    if layout == "xlsx":
        table.to_excel(path, index=False)
    else:
        spelling = "%d %b %Y" if layout == "day first" else "%Y-%m-%d"
        rows = table[:: -1 if layout == "backwards" else 1]
        rows.to_csv(path, sep=";" if layout == ";" else ",", date_format=spelling, index=False)

    cases, said, options = following_advice(path, options | {"column": name})
    if blemish == "none":
        assert not said or form == "totals" and "New Year" in said[0]
    if cases is None:
        assert "rows disagree" in said[-1], said
        return
    found = cases.counts.dropna()
    assert found.to_dict() == truth[found.index].to_dict(), said
    if "first" not in options:
        lost = 0 if form != "counts" else truth[unknown].sum()  # a later total still holds them
        in_file = truth.sum() - lost
        if form == "totals that restart" and unknown:  # unless they were their year's last
            assert in_file - truth[unknown].sum() <= found.sum() + sum(cases.left_out.values())
        else:
            assert found.sum() + sum(cases.left_out.values()) == in_file


def test_totals_that_skip_weekends_say_what_is_left_out(read):
    days = pd.bdate_range("2023-05-01", periods=20)
    rows = [(day.date(), 10 * day.day) for day in days]
    with pytest.warns(UserWarning, match="^90 more cases are left out.*missing total"):
        cases = read([("date", "total"), *rows], cumulative=True)
    assert cases.counts.sum() == 260 - 90 and "90 more cases" in cases.about


@pytest.mark.parametrize("january", [40, 8])
def test_a_restart_after_a_quiet_year(read, january):
    truth = pd.Series(
        [30] * 12 + [1] * 12 + [january, 90], pd.period_range("2017-01", "2019-02", freq="M")
    )
    totals = truth.groupby(truth.index.year).cumsum()
    assert read([("month", "n"), *totals.items()], cumulative=True).counts.tolist() == [*truth]
    with pytest.warns(UserWarning, match="running on through New Year"):
        read(
            [("month", "n"), *totals[12:-2].items(), ("2019-01", 40), ("2019-02", 130)],
            cumulative=True,
        )


def test_a_reading_that_loses_cases_is_refused(read, monkeypatch):
    spaced = intervals.spaced
    monkeypatch.setattr(intervals, "spaced", lambda counts, *a, **k: spaced(counts[1:], *a, **k))
    with pytest.raises(CaseFileError, match="would differ from that by 4"):
        read("date,cases\n2020-01-06,4\n2020-01-13,9\n2020-01-20,2")


@pytest.mark.parametrize("blank", ["", "zero"])
def test_a_stray_date_never_turns_weeks_into_days(read, blank):
    sundays = pd.date_range("2018-01-07", periods=12, freq="7D")
    rows = [(day.date(), 201802 + i, 5 + i % 3) for i, day in enumerate(sundays)]
    rows[5] = (dt.date(2018, 2, 7), *rows[5][1:])
    with pytest.raises(CaseFileError, match="row 6, 7.*Set date_column to 'SE'") as refusal:
        read([("data_iniSE", "SE", "casos"), *rows], column="casos", blank=blank)
    assert "blank" not in str(refusal.value)


def test_one_long_row_is_told_by_its_label(read):
    weeks = [
        (day.date(), "Week", 5 + day.day % 3)
        for day in pd.date_range("2020-01-05", periods=9, freq="7D")
    ]
    with pytest.raises(CaseFileError, match="Row 2 covers 365.*'T_res=Week'"):
        read([("date", "T_res", "cases"), ("2019-01-01", "Year", 900), *weeks])


@pytest.mark.filterwarnings("error::UserWarning")
def test_saturdays_may_close_their_weeks(read):
    rows = [
        (day.date(), 5 + day.day % 3) for day in pd.date_range("2022-05-07", periods=6, freq="7D")
    ]
    with pytest.warns(UserWarning, match="on Saturday"):
        read([("Final day", "cases"), *rows])
    assert read([("week starting", "cases"), *rows]).counts.index[0] == pd.Timestamp("2022-05-07")


def test_an_error_in_a_workbook_is_no_zero(tmp_path):
    book = openpyxl.Workbook()
    for i, count in enumerate([3, "#REF!", None, 9]):
        book.active.append([dt.date(2011, 9, 5 + 7 * i), count])
    book.save(tmp_path / "c.xlsx")
    with pytest.warns(UserWarning, match="Row 2.*#REF!"):
        counts = read_cases(tmp_path / "c.xlsx", blank="zero").counts
    np.testing.assert_array_equal(counts, [3, np.nan, 0, 9])


def test_an_archive_is_called_one(tmp_path):
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.writestr("c.csv", "date,cases")
    with pytest.raises(CaseFileError, match="zip archive"):
        read_cases(tmp_path / "c.zip")


def test_a_long_row_is_told_from_its_end_too(read):
    months = pd.period_range("2019-01", "2019-12", freq="M")
    rows = [(m.start_time.date(), m.end_time.date(), 5 + m.month % 3) for m in months]
    content = [("start", "end", "n"), *rows, ("2020-01-01", "2020-12-31", 70)]
    with pytest.raises(CaseFileError, match="Row 14 covers 366 days"):
        read(content, date_column="end")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("offsets", "step"),
    [([0, 14, 35, 49, 70], 7), ([0, 5, 12, 19, 25, 33], 1), ([0, 7, 14, 21, 22], 1)],
)
def test_a_sparse_file_keeps_its_true_step(read, offsets, step):
    rows = [(dt.date(2022, 1, 3) + dt.timedelta(day), 1 + day % 2) for day in offsets]
    assert set(np.diff(read([("date", "cases"), *rows], blank="zero").edges)) == {step}


def test_a_district_without_its_total_is_no_zero(read):
    totals = {"A": [10, 20, 30, 40], "B": [3, 6, None, 9]}
    rows = [(f"2022-01-{3 + 7 * i:02}", d, n) for d in totals for i, n in enumerate(totals[d]) if n]
    with pytest.warns(UserWarning, match="^23 more cases"):
        cases = read([("date", "d", "total"), *rows], cumulative=True, add_up=True, blank="zero")
    np.testing.assert_array_equal(cases.counts, [13, 13, np.nan, np.nan])


def test_cases_before_first_are_not_called_left_out(read):
    totals = zip(["01-03", "01-10", "01-17", "01-24"], [100, "", 110, 125], strict=True)
    rows = [(f"2022-{day}", total) for day, total in totals]
    cases = read([("date", "total"), *rows], cumulative=True, first="2022-01-17")
    assert [*cases.left_out.values()] == [10] and cases.counts.index[0].day == 17


def test_numbered_weeks_stay_weeks_when_each_begins_a_month(tmp_path):
    path = tmp_path / "c.csv"
    path.write_text("year,week,cases\n2021,5,3\n2021,9,4\n")  # 1 February and 1 March
    assert read_cases(path, blank="zero").counts.tolist() == [3, 0, 0, 0, 4]


@pytest.mark.parametrize("named", [{}, {"date_column": "date", "column": "cases"}])
@pytest.mark.parametrize("other", ["week_ending", "bulletin"])
def test_a_column_about_the_week_only_raises_a_doubt(read, other, named):
    days, counts = pd.date_range("2023-01-02", periods=28), [3, 9, 4, 7] * 7
    cells = (
        (days + DAY * (6 - days.day_of_week)).date if other == "week_ending" else ["weekly"] * 28
    )
    with pytest.warns(UserWarning, match=f"by column '{other}'"):
        cases = read(
            [("date", other, "cases"), *zip(days.date, cells, counts, strict=True)], **named
        )
    assert cases.counts.tolist() == counts


def test_copies_of_a_row_are_no_parts_of_a_sum(read):
    rows = [(f"2022-01-{3 + 7 * i:02}", "North", n) for i, n in enumerate([10, 35, 80, 160])]
    content = [("date", "country", "total"), *rows, rows[-1]]
    with pytest.raises(CaseFileError, match="same in every column.*with pandas") as refusal:
        read(content)
    assert "add_up" not in str(refusal.value)
    with pytest.raises(CaseFileError, match="adds 160 from rows"):
        read(content, add_up=True, cumulative=True)
    with pytest.warns(UserWarning, match="adds 160 from rows"):
        read(content, add_up=True, cumulative=False)


def test_a_second_flaw_does_not_hide_the_districts(read):
    days = pd.date_range("2019-01-07", periods=9, freq="7D").date
    rows = [(day, place, 5 + day.day % 7) for day in days for place in ("Hill", "Lake")]
    with pytest.raises(CaseFileError, match="where, as in 'district=Hill'"):
        read([("date", "district", "cases"), *rows[2:], (days[0], "Hill", -4), rows[1]])


def test_a_doubt_advises_no_reading_that_is_refused(read):
    """2009 has a week 53 in one calendar, and 2016 in neither."""
    weeks = [(y, w) for y in range(2009, 2018) for w in range(1, 53 + (y in (2009, 2016)))]
    first = dt.date(2008, 12, 27)
    days = [first + dt.timedelta(7 * i + (10 <= i < 14)) for i in range(len(weeks))]
    rows = [(*week, day, 5 + day.day % 7) for week, day in zip(weeks, days, strict=True)]
    with pytest.warns(UserWarning, match="out of step with its week. To be sure, check those rows"):
        cases = read([("year", "week", "start", "cases"), *rows], column="cases")
    assert cases.counts.sum() == sum(row[-1] for row in rows)


def villages(folder, names):
    """A row for each village and month. Two villages of one name have the same counts."""
    rows = []
    for name in names:
        terrain = "Hilly" if name == "Birch" else "Flat"
        rows += [f"{name},2021,{m},{terrain},{2 + m * ord(name[0]) % 14}" for m in range(1, 13)]
    path = folder / "villages.csv"
    path.write_text("\n".join(["Village,Year,Month,Terrain,Cases", *rows]))
    return path


def test_a_where_that_is_advised_reads_as_it_stands(tmp_path):
    path = villages(tmp_path, ["Alder", "Birch", "Cedar", "Elm", "Cedar"])
    with pytest.raises(CaseFileError) as refusal:
        read_cases(path, column="Cases")
    where = re.search(r"'(\w+=[^']+)'", str(refusal.value))[1]
    alder = [2 + month * ord("A") % 14 for month in range(1, 13)]
    assert read_cases(path, column="Cases", where=where).counts.tolist() == alder


def test_add_up_is_named_if_no_where_reads(tmp_path):
    with pytest.raises(CaseFileError, match="add_up"):
        read_cases(villages(tmp_path, ["Cedar", "Birch", "Cedar", "Elm"]), column="Cases")
