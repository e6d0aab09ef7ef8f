"""Dates in specs and tables, the layouts of published tables, and other file formats."""

import datetime
import gzip
import subprocess
import sys

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest

from conftest import ROOT

H = 3600 * 10**9
BERLIN = {"timezone": "Europe/Berlin"}


def run(metasync, table, top=None, status=0, step=None, **params):
    path = metasync.fresh(".csv")
    path.write_bytes(table if isinstance(table, bytes) else table.encode())
    simulator = {"adapter": "csv", "params": {"file": path.name, **params}}
    if step:
        simulator["step"] = step
    spec = {"until": "1 week", **(top or {}), "simulators": {"t": simulator}, "results": ["t.*"]}
    return metasync.run(spec, status=status)


def hours(done, item="t.x"):
    return [(time / H, value) for time, value in done.series(item)]


def rows(header, *times):
    return header + "\n" + "".join(f"{time},{i}\n" for i, time in enumerate(times, 1))


@pytest.mark.parametrize(
    ("header", "first", "second", "params"),
    [
        (",x", "2024-02-12 23:00:00", "2024-02-13 00:30:00", {}),
        ("time,x", "2024-02-12T23:00Z", "2024-02-13T01:30:00.000+0100", {}),
        ("Datum,x", "12.02.2024 23:00", "13.2.2024 0:30", {}),
        ("when,x", "12/02/2024 23:00", "13/02/2024 00:30", {}),
        ("when,x", "2/12/2024 11:00 PM", "2/13/2024 12:30 AM", {}),
        ("when,x", "12/02/24 23:00", "13/02/24 00:30", {"time_format": "day_first"}),
        ("when,x", "02/12/24 23:00", "02/13/24 00:30", {"time_format": "month_first"}),
        ("when,x", "24/02/12 23:00", "24/02/13 00:30", {"time_format": "year_first"}),
        ("when,x", "12-Feb-2024 23:00", '"Feb 13, 2024 00:30"', {}),
        ("Date,Time,x", "2024-02-12,23:00", "2024-02-13,00:30", {}),
        ("Year,Month,Day,Hour,Minute,x", "2024,2,12,23,0", "2024,02,13,00,30", {}),
        ("YEAR,DOY,HR,MN,x", "2024,43,23,0", "2024,44,0,30", {}),
        ("e,d,c,b,a,x", "0,23,12,2,2024", "30,0,13,2,2024", {"time": list("abcde")}),
        ("id,stamp,x", "812,2024021223", "812,202402130030", {"time_unit": "s"}),
        ("period,x", "2024-02-12T23:00Z/2024-02-13T00:30Z", "2024-02-13T00:30Z/PT1H", {}),
        ("timestamp,x", "1707778800", "1707784200", {}),
        ("time (ms),x", "1707778800000", "1707784200000", {}),
        ("n,x", "1707778800", "1707784200", {"time": "n", "time_format": "unix"}),
        (
            "From,2024-02-01\nTo,2024-03-01\n\ndate,x\n,kW",
            "2024-02-12 23:00",
            "2024-02-13 00:30",
            {},
        ),
    ],
)
def test_a_date_reads_the_same_however_it_is_spelt(metasync, header, first, second, params):
    done = run(metasync, rows(header, first, second), {"start": "2024-02-12T22:00Z"}, **params)
    assert hours(done) == [(1, 1), (2.5, 2)]


def test_elapsed_times_may_be_written_as_pandas_writes_them(metasync):
    table = rows("time,x", "0 days 00:30:00", '"1 day, 1:00:00"', "P1DT2H0M0S")
    assert hours(run(metasync, table)) == [(0.5, 1), (25, 2), (26, 3)]


def test_a_time_that_looks_like_a_unix_time_can_be_declared_elapsed(metasync):
    done = run(metasync, "time (s),x\n720000000,1\n", {"until": "9000d"}, time_format="elapsed")
    assert hours(done) == [(200000, 1)]


def test_a_table_with_its_newest_row_first_plays_from_its_oldest(metasync):
    assert hours(run(metasync, rows("date,x", "2024-01-02", "2024-01-01"))) == [(0, 2), (24, 1)]


AUTUMN = rows("time,x", *(f"2024-10-27 0{hour}:00" for hour in (1, 2, 2, 3)))
SPRING = rows("time,x", *(f"2024-03-31 0{hour}:00" for hour in (0, 1, 3, 4)))


@pytest.mark.parametrize("table", [AUTUMN, SPRING])
def test_clock_changes_come_out_right_wherever_the_zone_is_given(metasync, table):
    hourly = [(0, 1), (1, 2), (2, 3), (3, 4)]
    assert hours(run(metasync, table, BERLIN)) == hourly
    assert hours(run(metasync, table, {"timezone": "UTC"}, **BERLIN)) == hourly
    assert hours(run(metasync, table.replace("time", "time (CET/CEST)"))) == hourly


@pytest.mark.parametrize(
    ("table", "top", "words"),
    [
        (AUTUMN, {}, [":4:", "clock change", "`timezone`"]),
        (SPRING, {}, [":4:", "clock change", "`timezone`"]),
        (rows("time,x", "2024-03-31 02:30"), BERLIN, ["does not exist in Europe/Berlin"]),
        (rows("date,x", "01/02/2024", "01/03/2024"), {}, ["`time_format`", "day_first"]),
        (rows("date,x", "24/02/01"), {}, ["two digits", "`time_format`"]),
        (rows("date,x", "2023-02-28", "2023-02-29"), {}, [":3:", "does not exist"]),
        (rows("date,x", "2024-01-01", "soon", "2024-01-03"), {}, [':3: "soon"', "not a date"]),
        (rows("date,x", "2024-01-01", "2024-01-03", "2024-01-02"), {}, [":4:", "sort the rows"]),
        (rows("date,x", *["2024-01-01"] * 2, *["2024-01-02"] * 2), {}, ["a column of its own"]),
        (rows("date,x", "2024-01-01T00:00Z"), {"start": "2024-01-01"}, ["add `timezone`"]),
        (rows("date,x", "2020-01-01", "2020-01-02"), {"start": "2024-01-01"}, ["last date"]),
        (rows("date,x", "2025-01-01"), {"start": "2024-01-01"}, ["first date", "`start`"]),
        (rows("time,x", "45334.5"), {}, ["spreadsheet's day number"]),
        ("station,n,x\n812,1,4\n812,2,5\n", {}, ["may not be the time", "`time`"]),
        (gzip.compress(AUTUMN.encode(), mtime=0)[:-12], {}, ["cut short"]),
    ],
)
def test_a_doubtful_date_is_refused_with_the_fix(metasync, table, top, words):
    error = run(metasync, table, top, status=1).done.stderr
    assert [word for word in words if word not in error] == [], error


def test_a_station_number_is_not_taken_for_the_time(metasync):
    done = run(metasync, "station,n,x\n812,1,4\n812,2,5\n", status=1, time_unit="s").done
    assert "does not seem to be the time" in done.stderr


def test_rows_before_the_start_give_first_values_but_send_no_messages(metasync):
    table = "time,x,m\n2024-01-01 00:00,0,early\n2024-01-01 04:00,8,late\n"
    top = {"start": "2024-01-01 01:00", "until": "2024-01-01 04:00"}
    done = run(metasync, table, top, step="1h", interpolate=True, messages=["m"])
    assert hours(done) == [(0, 2), (1, 4), (2, 6), (3, 8)]
    assert hours(done, "t.m") == [(3, ["late"])]


def test_a_typical_year_repeats_and_fills_a_leap_day(metasync):
    table = rows("date,x", "1999-01-01 00:00", "1987-02-28 00:00", "1987-02-28 12:00", "2003-03-01")
    done = run(metasync, table, {"start": "2023-12-31", "until": "70d"}, typical_year=True)
    days = [(time / 24, value) for time, value in hours(done)]
    assert days == [(0, 4), (1, 1), (59, 2), (59.5, 3), (60, 2), (60.5, 3), (61, 4)]


def test_parquet_is_read_without_threads_that_could_abort_the_readers_exit(tmp_path):
    pyarrow.parquet.write_table(pyarrow.table({"time_s": [0, 1], "x": [1, 2]}), tmp_path / "t")
    script = f"""
import os, runpy, pyarrow.parquet
read = runpy.run_path({str(ROOT / "metasync/table_files/to_csv.py")!r})["parquet_rows"]
threads = os.listdir("/proc/self/task")
print(read(open("t", "rb").read())[2], threads == os.listdir("/proc/self/task"))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"(1, 2) True\n"


def test_marks_for_missing_values_count_as_empty_cells(metasync):
    table = "time (h),x\n0,1\n1,n/a\n2,-999.0\n3,2\n"
    assert hours(run(metasync, table, missing=["n/a", -999])) == [(0, 1), (3, 2)]


def test_a_unit_that_touches_its_name_counts_but_an_index_does_not(metasync):
    printed = run(metasync, "time (h),P[kW],Q(kvar),x[2],v(out)\n0,1,2,3,4\n").done.stdout
    lines = [line.split() for line in printed.split("\n")]
    for line in ("t.P[kW] 1 kW", "t.Q(kvar) 2 kvar", "t.x[2] 3", "t.v(out) 4"):
        assert line.split() in lines


def test_a_unit_survives_full_width_brackets_and_a_row_of_dashes(metasync):
    done = run(metasync, "date,x \uff08kW\uff09\n,-\n2024-01-01,1\n").done
    assert ["t.x", "1", "kW"] in [line.split() for line in done.stdout.split("\n")]


# In each, the item is 1.5 from 00:00 UTC on 1 June, missing an hour later, and 2.5 from 02:00.
LAYOUTS = {
    "temp_air degC": "LOCATION,A,B,C,D,1,50,8,1.0,100\nDESIGN CONDITIONS,0\nDATA PERIODS,1,1,Data\n"
    "1999,6,1,2,60,?9?9,1.5\n1999,6,1,3,60,?9?9,99.9\n1999,6,1,4,60,?9?9,2.5\n",
    "Dry-bulb degC": '1,"A",B,1.0,50,8,100\n'
    "Date (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C),Dry-bulb source\n"
    "06/01/1988,02:00,1.5,1\n06/01/1988,03:00,-9900,?\n06/01/1988,04:00,2.5,A\n",
    "IR(h) W/m2": "Latitude (decimal degrees): 50\nmonth,year\n6,2011\ntime(UTC),IR(h)\n"
    "20110601:0000,1.5\n20110601:0200,2.5\n\nIR(h): Infrared (W/m2)\n\nPVGIS (c)\n",
    "GHI W/m2": "Source,Location ID,Time Zone,GHI Units\nNSRDB,1,-7,w/m2\n"
    "Year,Month,Day,Hour,Minute,GHI\n"
    "2024,5,31,17,0,1.5\n2024,5,31,18,0,-9999\n2024,5,31,19,0,2.5\n",
    "TMP degC": '"STATION","DATE","TMP"\n"01","2024-06-01T00:00:00","+0015,1"\n'
    '"01","2024-06-01T01:00:00","+9999,9"\n"01","2024-06-01T02:00:00","+0025,1"\n',
    "WSPD m/s": "#YY  MM DD hh mm WSPD\n#yr  mo dy hr mn m/s\n"
    "2024 06 01 02 00  2.5\n2024 06 01 01 00 99.0\n2024 06 01 00 00  1.5\n",
    "TT_TU degC": "STATIONS_ID;MESS_DATUM;TT_TU;eor\n"
    "  44;2024060100;  1.5;eor\n  44;2024060101;-999;eor\n  44;2024060102;  2.5;eor\n",
    "Load MW": '"MTU (CET/CEST)","Load (MW)"\n"01/06/2024 02:00 - 01/06/2024 03:00","1.5"\n'
    '"01/06/2024 03:00 - 01/06/2024 04:00","n/e"\n"01/06/2024 04:00 - 01/06/2024 05:00","2.5"\n',
    "hall degC": 's,C\nTime,"hall"\n 0.0E+000, 1.5E+000\n 7.2E+003, 2.5E+000\n',
}


@pytest.mark.parametrize("column", LAYOUTS)
def test_a_published_layout_plays_with_its_zone_units_and_marks(metasync, column):
    name, unit = column.split()
    done = run(metasync, LAYOUTS[column], {"start": "2024-06-01T00:00Z"})
    assert hours(done, f"t.{name}") == [(0, 1.5), (2, 2.5)]
    assert [f"t.{name}", "2.5", unit] in [line.split() for line in done.done.stdout.split("\n")]


def test_a_start_with_no_zone_is_on_the_clock_of_a_weather_files_site(metasync):
    done = run(metasync, LAYOUTS["temp_air degC"], {"start": "2024-06-01"})
    assert hours(done, "t.temp_air") == [(1, 1.5), (3, 2.5)]


def test_noaas_local_data_need_their_offset_and_lose_their_letters(metasync):
    table = "STATION,DATE,HourlyDryBulbTemperature\n" + "".join(
        f"01,2024-06-01T0{hour}:00:00,{cell}\n" for hour, cell in enumerate(["50", "99s", "52"])
    )
    top = {"start": "2024-06-01", "timezone": "America/New_York"}
    assert "standard time" in run(metasync, table, top, status=1).done.stderr
    done = run(metasync, table, top, timezone="-05:00")
    assert hours(done, "t.HourlyDryBulbTemperature") == [(1, 50), (3, 52)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(path)
    return path.read_bytes()


def test_gzip_parquet_and_workbooks_play_like_text(metasync, tmp_path):
    times = [datetime.datetime(2024, 1, 1, hour) for hour in (0, 2)]
    pyarrow.parquet.write_table(pyarrow.table({"x": [1, 2], "at": times}), tmp_path / "t.parquet")
    lines = [["A title"], ["at", "x"], [times[0], 1], [times[1], 2]]
    book = workbook(tmp_path / "t.xlsx", about=[["text"]], data=lines)
    for table, params in [
        (gzip.compress(rows("at,x", *times).encode()), {}),
        ((tmp_path / "t.parquet").read_bytes(), {}),
        (book, {"sheet": "data"}),
    ]:
        assert hours(run(metasync, table, **params)) == [(0, 1), (2, 2)]
    assert '"about", "data"' in run(metasync, book, status=1).done.stderr


def test_a_sweep_takes_titles_remarks_and_any_letter_case(metasync, tmp_path):
    (tmp_path / "t.csv").write_text(rows("date,x", "2024-01-01", "2024-01-02"))
    spec = metasync.spec(
        "until: 1h\nsimulators: {t: {adapter: csv, params: {file: t.csv}}}\nresults: [t.x]"
    )
    lines = [
        ["Winter cases", "draft"],
        [],
        ["Name", "START", "Remarks", "T.Params.File"],
        ["a", datetime.datetime(2024, 1, 1), "the usual, more or less", "t.csv"],
        ["b", "2024-01-02", None, "t.csv"],
        ["Note: both are short"],
    ]
    workbook(tmp_path / "cases.xlsx", cases=lines)
    metasync("sweep", spec, "--table", "cases.xlsx", "--out", "study", "--jobs", 1)
    header, *runs = (tmp_path / "study/results.csv").read_text("utf-8-sig").splitlines()
    assert "name,start,t.params.file,status,t.x" in header
    assert [line.split(",finished,")[1][0] for line in runs] == ["1", "2"]


@pytest.mark.parametrize(
    ("top", "words"),
    [
        ({"until": "2024-01-01"}, "has no `start`"),
        ({"start": "1.2.2024"}, "ISO 8601"),
        ({"start": "2024-01-02", "until": "2024-01-01"}, "before the start"),
        ({"start": "2024-10-27 02:30", **BERLIN}, "+02:00 for the first"),
        ({"start": "2024-03-31 02:30", **BERLIN}, "does not exist"),
        ({"timezone": "Berlin"}, "unknown time zone"),
    ],
)
def test_a_spec_with_a_bad_date_is_refused(metasync, top, words):
    assert words in run(metasync, "", top, status=2).done.stderr


def test_a_simulator_and_explain_know_the_date(metasync, tmp_path):
    (tmp_path / "clock.py").write_text(
        "import metasync\n"
        "class Clock(metasync.Simulator):\n"
        "    def act(self, action):\n"
        "        action.output('date', metasync.date_of(action.time_ns).isoformat())\n"
        "metasync.serve(Clock)\n"
    )
    clock = {"command": ["python3", "clock.py"], "step": "1h"}
    top = {"start": "2024-03-31 01:00", "until": "2024-03-31 04:00", **BERLIN}
    done = metasync.run({**top, "simulators": {"c": clock}})
    first, second = "2024-03-31T01:00:00+01:00", "2024-03-31T03:00:00+02:00"
    assert hours(done, "c.date") == [(1, first), (2, second)]
    by_date = metasync("explain", done.path, "--item", "c.date", "--at", "2024-03-31 03:00").stdout
    assert by_date == metasync("explain", done.path, "--item", "c.date", "--at", "1h").stdout
