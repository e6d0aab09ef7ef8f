"""Copies from a table, and the dependencies that its cells place."""

import gzip
import json
import re
import shutil
import sqlite3
import sys

import openpyxl
import pyarrow
import pyarrow.parquet
import pytest
import yaml

from conftest import ROOT
from scripted import scripted

STREET = ROOT / "config" / "street"
IDLE = {"command": ["sh"]}


def spec_of(metasync, table, settings=None, dependencies=(), others=("grid",), **options):
    (metasync.folder / "t.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    copies = {"file": "t.csv", **options} if options else "t.csv"
    simulators = {"house": IDLE | {"copies": copies} | (settings or {})}
    simulators |= others if isinstance(others, dict) else {name: IDLE for name in others}
    return {"until": "1s", "simulators": simulators, "dependencies": list(dependencies)}


def values(metasync, table, value, **options):
    """What each copy gets for a param."""
    run = metasync.run(spec_of(metasync, table, scripted({"start": value}), others=(), **options))
    found = {}
    for row in run.history:
        name, item = row["item"].split(".", 1)
        found.setdefault(name, {})[item] = row["value"]
    return found


def arrows(metasync, spec):
    """Each dependency of the plan, as the graph words it."""
    dot = metasync("graph", metasync.spec(spec), "--each-copy").stdout
    names = dict(re.findall(r'^  (s\d+) \[label="(.*?)\\n', dot, re.MULTILINE))
    return sorted(
        f"{names[supplier]} {line} {names[consumer]}"
        for supplier, consumer, label in re.findall(r'(s\d+) -> (s\d+) \[label="(.*?)"', dot)
        for line in label.split("\\n")
    )


def refusal(metasync, spec):
    return metasync("check", metasync.spec(spec), status=2).stderr


@pytest.fixture
def street(metasync):
    return shutil.copytree(STREET, metasync.folder / "street") / "spec.yaml"


def test_a_table_gives_the_history_of_the_spec_written_out(metasync, street):
    rows = [("miller", "north", 4.5), ("baker", "north", 3), ("smith", "south", 6)]
    spec = yaml.safe_load(street.read_text())
    house = {"command": ["python3", "house.py"], "step": "15min"}
    spec["simulators"] |= {name: house | {"params": {"peak": peak}} for name, _, peak in rows}
    del spec["simulators"]["house"]
    spec["dependencies"] = [
        link
        for name, bus, _ in rows
        for link in (
            {"from": f"{name}.power", "to": f"grid.{bus}.load", "combine": "sum"},
            {"from": f"grid.{bus}.voltage", "to": f"{name}.voltage"},
        )
    ]
    street.with_name("long.yaml").write_text(yaml.safe_dump(spec))
    run = metasync.run(street)
    assert run.last("grid.south.voltage") < run.last("grid.north.voltage") < 230
    assert run.digest == metasync.run(street.with_name("long.yaml")).digest


def test_the_manual_shows_the_shipped_example():
    page = (ROOT / "docs/copies.md").read_text()
    assert (STREET / "houses.csv").read_text() in page
    assert (STREET / "spec.yaml").read_text().split("\n", 1)[1] in page


def test_cells_keep_their_type_and_are_never_structure(metasync):
    table = (
        "name,n,x,on,words,gap\n"
        'a,3,1.50,TRUE,"{a: [1, 2]} # $n *x &y",\n'
        "b,-4,2,false,$name: null,7\n"
    )
    wanted = {"n": "$n", "x": "$x", "on": "$on", "words": "$words", "gap": "$gap"}
    wanted |= {"joined": "$name-${n}_$(x)$$", "minus": "-$n", "index": "$index", "$name": 1}
    found = values(metasync, table, wanted)
    assert json.dumps(found, sort_keys=True) == json.dumps(
        {
            "a": {"n": 3, "x": 1.5, "on": True, "words": "{a: [1, 2]} # $n *x &y", "a": 1}
            | {"joined": "a-3_1.50$", "minus": -3, "index": 0},
            "b": {"n": -4, "x": 2, "on": False, "words": "$name: null", "gap": 7, "b": 1}
            | {"joined": "b--4_2$", "minus": 4, "index": 1},
        },
        sort_keys=True,
    )


def parquet(folder):
    table = pyarrow.table({"name": ["ä"], "rated_power": [1250.5]})
    pyarrow.parquet.write_table(table, folder / "t.parquet")
    return (folder / "t.parquet").read_bytes()


def workbook(folder):
    book = openpyxl.Workbook()
    book.active.append(["other"])
    sheet = book.create_sheet("Loads")
    for row in (["Street"], [], ["Name", "Rated power"], ["ä", 1250.5]):
        sheet.append(row)
    book.save(folder / "book.xlsx")
    return (folder / "book.xlsx").read_bytes()


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("Street;;\n\nNAME;Rated Power [kW];Remarks\nä;1.250,5;new\n".encode("cp1252"), {}),
        ("name\trated_power\r\n\t[kW]\r\nä\t1250.5\r\nNote: made up\r\n".encode("utf-16"), {}),
        (gzip.compress("# name rated_power\nä 1250.5\n".encode()), {}),
        ("name|rated_power\n|W\nä|1250500\n", {"units": {"rated_power": "kW"}, "separator": "|"}),
        (workbook, {"sheet": "Loads"}),
        (parquet, {}),
    ],
    ids=["german", "utf-16", "gzip", "converted", "xlsx", "parquet"],
)
def test_a_table_is_read_however_it_was_saved(metasync, table, options):
    table = table(metasync.folder) if callable(table) else table
    assert values(metasync, table, {"p": "$rated_power"}, **options) == {"ä": {"p": 1250.5}}


def test_options_settle_what_a_table_leaves_open(metasync):
    table = "name;id;p;zip\nLoad 1.1;7;1.250;007\nLoad 1.2;9;n/a;123\n"
    options = {"name": "h$id", "decimal": ",", "missing": ["n/a"], "text": ["zip"]}
    assert values(metasync, table, {"p": "$p", "zip": "$zip", "was": "$name"}, **options) == {
        "h7": {"p": 1250, "zip": "007", "was": "Load 1.1"},
        "h9": {"zip": "123", "was": "Load 1.2"},
    }


def test_a_table_may_stand_in_the_spec(metasync):
    copies = {"table": "bus\nx\n\n*\n", "source": "loads"}
    spec = {"until": "1s", "simulators": {"house": IDLE | {"copies": copies}, "grid": IDLE}}
    spec["dependencies"] = [{"from": "house.p", "to": "grid.$bus"}]
    assert refusal(metasync, spec).startswith('loads:4:1: "*" in column "bus"')
    copies["table"] = "bus\nx\ny\n"
    assert arrows(metasync, spec) == ["house_0 p → x grid", "house_1 p → y grid"]


@pytest.mark.parametrize(
    ("dependency", "wanted"),
    [
        ({"from": "house.p", "to": "grid.$bus.p"}, ["a p → 1.10.p grid", "b p → 007.p grid"]),
        ({"from": "grid.v$index", "to": "house.v"}, ["grid v0 → v a", "grid v1 → v b"]),
        ({"from": "$name.p", "to": "grid.$name"}, ["a p → a grid", "b p → b grid"]),
        ({"from": "house.p", "to": "meter_$index.p"}, ["a p meter_0", "b p meter_1"]),
        ({"from": "$up.p", "to": "house.p", "unmatched": "skip"}, ["a p b"]),
        (
            {"from": "house.p", "to": "meter.p", "connect": "pairs", "delay": "$lag"},
            ["a p (delay 1.5s) meter_0", "b p meter_1"],
        ),
        (
            {"from": "house.p", "to": "house.$(from.bus)", "connect": "ring"},
            ["a p → 1.10 b", "b p → 007 a"],
        ),
    ],
)
def test_cells_say_where_a_copy_is_connected(metasync, dependency, wanted):
    others = {"grid": IDLE, "meter": IDLE | {"count": 2}}
    table = "name,bus,up,LAG (S)\na,1.10,,1.5\nb,007,a,\n"
    assert arrows(metasync, spec_of(metasync, table, None, [dependency], others)) == wanted


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ({"connect": "ring"}, "01 12 20"),
        ({"connect": "chain"}, "01 12"),
        ({"connect": "ring", "stride": -1}, "02 10 21"),
        ({"connect": "chain", "stride": 2}, "02"),
        ({"connect": "pairs"}, "00 11 22"),
    ],
)
def test_copies_form_rings_and_chains(metasync, keys, wanted):
    spec = {"until": "1s", "simulators": {"n": IDLE | {"count": 3}}}
    spec["dependencies"] = [{"from": "n.x", "to": "n.x", **keys}]
    assert arrows(metasync, spec) == [f"n_{a} x n_{b}" for a, b in wanted.split()]


def test_a_cell_is_one_operand_of_an_expression(metasync):
    link = {"from": "a.x", "to": "house.x", "transform": "x + $k^2"}
    others = {"a": scripted({"start": {"x": 1}})}
    run = metasync.run(spec_of(metasync, "k\n-3\n", scripted(), [link], others))
    assert run.last("house_0.got.x") == 10
    assert "a cell in an expression must be a number" in refusal(
        metasync, spec_of(metasync, "k\n1+2\n", None, [link], others)
    )


def test_without_a_table_a_dollar_is_text(metasync):
    copy = scripted({"start": {"$x": "$HOME $$ $(a $name $indexes"}}, count=1)
    spec = {"until": "1s", "simulators": {"a": copy, "b": scripted()}}
    spec["dependencies"] = [{"from": "a.$x", "to": "b.$y"}]
    assert metasync.run(spec).last("b.got.$y") == "$HOME $$ $(a $name 0es"


P = {"params": {"p": "$p"}}


@pytest.mark.parametrize(
    ("table", "settings", "wanted"),
    [
        ("name,peak\na,1\n", {"params": {"p": "$peek"}}, ['no column "peek"', 'mean "peak"']),
        ("name,p\na,1\n", {"command": ["sh", "$HOME"]}, ['no column "HOME"', "write $$"]),
        ("name,p\na,1\n", {"cwd": "$p_dir"}, ["write $(p)_dir"]),
        ("name,p\na,1s\nb,soon\n", {"step": "$p"}, ['"b"', '"soon" in column "p" at t.csv:3']),
        ("name,p\na,\n", {"step": "$p"}, ["a value in every row", "t.csv:2"]),
        ("name,p (min)\na,1\n", {"step": "$(p)s"}, ["has the unit min already"]),
        ("name,p\na,1\nb,n/a\n", P, ['t.csv:3:3: "n/a" in column "p"', "`missing`"]),
        ("name;p\na;1.250\n", P, ["t.csv:2:3", "could be 1.250 or 1250"]),
        ("name,p\na,007\n", P, ["a number or a code"]),
        ("name,p\na,3 kW\n", P, ["put a unit in the header"]),
        ("name,p\na,3kW\n", P, ["put a unit in the header"]),
        ("name,p\na,#DIV/0!\n", P, ["a formula that failed"]),
        ("name,p\na,1\na,2\n", P, ['t.csv:3:1: the name "a" is taken twice']),
        ("name,p\ngrid,1\n", P, ['the name "grid" is taken twice']),
        ("p,name\n1,a.b\n", P, ["t.csv:2:3", "no dot", "name: house_$index"]),
        ("name,p\na,1\n,2\n", P, ["t.csv:3:1: the empty cell"]),
        ("name,p\na,1\nTotal,1\n", P, ["t.csv:3:1: this row looks like totals"]),
        ("name,p\na,1\nname,p\n", P, ["a second header"]),
        ("name,p\na,1\nSource: us,\n", P, ["a note"]),
        ("name,p\n#1,1\n", P, ["a comment or a row"]),
        ("name,p\na,1\nLoad no 2\n", P, ["t.csv:3:1: this row has 1 cell"]),
        ("name,P,p (kW),p\na,1,2,3\n", P, ['columns 3 and 4 are both called "p"']),
        ("name,p\n", P, ["t.csv has no rows"]),
        ("name,p\na,1\n", {"count": 2}, ["`count` or `copies`, not both"]),
        ("", {"copies": 3}, ["`count: 3`"]),
        ("", {"copies": "gone.csv"}, ["cannot read", "gone.csv"]),
    ],
)
def test_a_fault_in_a_table_is_named(metasync, table, settings, wanted):
    message = refusal(metasync, spec_of(metasync, table, settings))
    assert [part for part in wanted if part not in message] == [], message


@pytest.mark.parametrize(
    ("dependency", "wanted"),
    [
        ({"to": "grid.$bos"}, 'did you mean "bus"'),
        ({"to": "$bos.p"}, 'did you mean "bus"'),
        ({"to": "$bus.p"}, 't.csv:2:3: there is no simulator "x"'),
        ({"to": "grid.$bus"}, 't.csv:3:3: simulator "grid" has no input "y"'),
        ({"to": "grid.$gap"}, "`unmatched: skip`"),
        ({"from": "grid.p", "to": "grid.$bus"}, "neither end is one"),
        ({"to": "house.$bus", "connect": "ring"}, "write $(from.bus) or $(to.bus)"),
        ({"to": "grid.x", "connect": "ring"}, "`from` names 2 and `to` names 1"),
        ({"to": "grid.x", "stride": 2}, "`stride` needs"),
    ],
)
def test_a_fault_in_a_dependency_is_named(metasync, dependency, wanted):
    links = [{"from": "house.p", **dependency}]
    grid = {"grid": IDLE | {"inputs": ["x"]}}
    spec = spec_of(metasync, "name,bus,gap\na,x,\nb,y,\n", None, links, grid)
    assert wanted in refusal(metasync, spec)


def test_a_column_in_another_unit_than_its_param_is_refused(metasync, street):
    digest = metasync.run(street).digest
    table = "name,bus,peak [W]\nmiller,north,4500\nbaker,north,3000\nsmith,south,6000\n"
    street.with_name("houses.csv").write_text(table)
    assert "add `units: {peak: kW}`" in metasync.run(street, status=2).done.stderr
    converted = "house.copies={file: houses.csv, units: {peak: kW}}"
    assert metasync.run(street, "--set", converted).digest == digest


def test_the_record_keeps_the_table(metasync, street):
    whole = metasync.run(street).digest
    run = metasync.run(street, "--set", "until=30min")
    street.with_name("houses.csv").unlink()
    metasync("resume", run.path, "--until", "1h")
    assert run.digest == whole
    assert "no violation" in metasync("audit", run.path).stdout
    metasync("explain", run.path)
    metasync("report", run.path)


def test_a_record_cannot_name_a_table_to_read(metasync):
    spec = spec_of(metasync, "name\na\n", scripted(), others=())
    run = metasync.run(spec)
    with sqlite3.connect(run.path) as record:
        record.execute("UPDATE run SET value = ? WHERE key = 'resolved_spec'", [json.dumps(spec)])
    assert "damaged spec" in metasync("audit", run.path, status=2).stderr


def test_extends_and_set_choose_another_table(metasync):
    base = metasync.spec(spec_of(metasync, "name\na\nb\nc\n", others=()))
    (metasync.folder / "u.csv").write_text("name\nd\ne\n")
    top = metasync.spec({"extends": base.name, "simulators": {"house": {"copies": "u.csv"}}})
    assert "2 simulators" in metasync("check", top).stdout
    assert "3 simulators" in metasync("check", top, "--set", "house.copies=t.csv").stdout
    counted = ["--set", "house.copies=null", "--set", "house.count=5"]
    assert "5 simulators" in metasync("check", top, *counted).stdout


def test_a_sweep_seeds_each_copy_and_notices_a_changed_table(metasync):
    program = "import json, sys\nfor l in sys.stdin: print(json.dumps({'outputs': json.loads(l).get('params', {})}), flush=True)"  # noqa: E501
    echo = {"adapter": "stdio", "command": [sys.executable, "-Sc", program]}
    echo["params"] = {"seed": 0, "p": "$p"}
    spec = spec_of(metasync, "name,p\na,1\nb,2\n", echo, others=())
    path = metasync.spec(spec | {"results": ["house.seed", "b.p"]})

    def sweep():
        said = metasync("sweep", path, "--seeds", "5", "--out", "study").stderr
        return said, (metasync.folder / "study/results.csv").read_text()

    assert ",5,1000005,2," in sweep()[1]
    (metasync.folder / "t.csv").write_text("name,p\na,1\nb,3\n")
    said, results = sweep()
    assert "must be done afresh" in said
    assert ",5,1000005,3," in results


def test_a_sweep_can_vary_the_table(metasync):
    spec = spec_of(metasync, "p\n1\n", scripted({"start": {"x": "$p"}}), others=())
    (metasync.folder / "u.csv").write_text("p\n2\n")
    path = metasync.spec(spec | {"results": ["house.x"]})
    metasync("sweep", path, "--vary", "house.copies=t.csv,u.csv", "--out", "study")
    results = (metasync.folder / "study/results.csv").read_text()
    assert re.findall(r"(\w)\.csv,finished,(\d)", results) == [("t", "1"), ("u", "2")]


def test_copies_attach_to_a_served_run_by_their_names(metasync, street):
    endpoint = f"ipc://@{metasync.mark}"
    daemon = metasync.start("serve", street, "--bind", endpoint, "--out", "served.db")
    names = ["miller", "baker", "smith", "grid"]
    for process in [metasync.start("wrap", street, n, "--connect", endpoint) for n in names]:
        metasync.finish(process)
    metasync.finish(daemon)
    assert metasync.record("served.db").digest == metasync.run(street).digest


def test_too_many_copies_or_dependencies_are_refused(metasync):
    assert "t.csv:200002:1: this row passes the limit of 200000" in refusal(
        metasync, spec_of(metasync, "p\n" + "1\n" * 200_001)
    )
    spec = {"until": "1s", "simulators": {"n": IDLE | {"count": 2000}}}
    spec["dependencies"] = [{"from": "n.x", "to": "n.x", "combine": "sum"}]
    assert "limit of 2000000 dependencies" in refusal(metasync, spec)
