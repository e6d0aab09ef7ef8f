"""The page that `metasync report` writes, in Chromium."""

# Fixtures are imported, then named as arguments.
# ruff: noqa: F811

import json
import sqlite3
from contextlib import closing

import pytest
from playwright.sync_api import expect

from browsing import browser, page, painted, plot, rows, show  # noqa: F401
from conftest import wait_until
from probe import probe, ring
from scripted import SECOND, counting, pair, scripted

METRES = {"outputs": {"x": {"unit": "m"}}}


def sql(run, statement):
    with closing(sqlite3.connect(run.path)) as record, record:
        return record.execute(statement).fetchall()


def test_the_outcome_comes_first_with_the_headline_results(metasync, page):
    final = {"x": 2.5, "exits": {"east": 3}, "odd": float("nan"), "big": 2**70 + 1}
    simulators = {"a": scripted({"start": {"x": 1}, 2: final}, **METRES)}
    run = metasync.run({"until": "3s", "simulators": simulators, "results": ["a.*", "a.typo"]})
    show(page, run)
    head = page.locator("header").inner_text()
    for wanted in ("finished", run.digest, "Wall time", "Simulated\n3 s", "hybrid"):
        assert wanted in head
    results = page.locator("section").first
    for wanted in ("a.x\n2.5 m", "a.odd\nNaN", str(2**70 + 1), "a.typo\nnot written"):
        assert wanted in results.inner_text()
    assert rows(results) == [["east", "3"]]
    expect(page.locator("#maps")).to_be_hidden()
    assert "Leon Sorokin" in page.locator("footer").text_content()
    assert str(metasync.folder) not in page.content()


def test_a_failed_run_says_why_and_shows_how_far_it_came(metasync, page):
    failing = probe(fault={"kind": "error", "at": 3})
    show(page, metasync.run(ring("9s", a=failing, b=probe()), "--policy", "lockstep", status=1))
    expect(page.locator(".status")).to_have_text("failed")
    expect(page.locator("header")).to_contain_text("no convergence")
    expect(page.locator("header")).to_contain_text("of 9 s")
    expect(page.locator("#decisions")).to_contain_text("this run used lockstep")


def test_a_run_that_never_began_or_whose_daemon_died_has_a_page(metasync, page):
    run = metasync.run({"until": "1s", "simulators": {"a": {"command": ["false"]}}}, status=1)
    sql(run, "UPDATE run SET value = 'running' WHERE key = 'status'")
    show(page, run)
    expect(page.locator(".status")).to_have_text("interrupted")
    expect(page.locator("#plots")).to_contain_text("No item has been written")


def test_any_kind_of_item_can_be_found_and_plotted(metasync, page):
    def outputs(n):
        return {
            "x": n,
            "on": n == 2,
            "mode": f"gear {n}",
            "at": [n, 10 * n],
            "by": {"east": n} | ({"west": 7} if n == 1 else {}),
            "field": [float(n * i) for i in range(301)],
            "mail": ["hello"] * n,
        }

    declared = {"x": {"unit": "m"}, "*": {}}
    spec = pair(scripted({1: outputs(1), 2: outputs(2)}, outputs=declared), scripted(), until="4s")
    spec["dependencies"].append({"from": "a.mail", "to": "b.mail", "kind": "message"})
    show(page, metasync.run(spec))
    for query, legends in {
        "A.X": ["a.x 2 m (1 to 2 m)"],
        "a.on": ["a.on true"],
        "mode": ["a.mode gear 2"],
        "a.at[1": ["a.at[1] 20 (10 to 20)"],
        "by*west": ["a.by.west NaN"],
        "field mean": ["a.field (mean) 300"],
        "messages": ["a.mail 2 messages"],
        "a.x m": ["a.x 2 m"],
    }.items():
        expect(plot(page, query)).to_contain_text(legends)
    expect(plot(page, "x")).to_have_count(2)


def test_the_mouse_and_the_keyboard_zoom_and_read_values(metasync, page):
    show(
        page, metasync.run({"until": "8s", "simulators": {"a": counting([0, 9, 2, 3, 4, 5, 6, 7])}})
    )
    legend, chart = page.locator("#plots .legend"), page.locator("#plots .chart")
    expect(legend).to_contain_text("a.x 7 (0 to 9)")
    chart.scroll_into_view_if_needed()
    box = chart.locator(".u-over").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 2.5 / 8, box["y"] + 50)
    expect(legend).to_contain_text("a.x 2 (")
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 5.5 / 8, box["y"] + 50, steps=3)
    page.mouse.up()
    expect(legend).to_contain_text("(2 to 5)")
    page.mouse.dblclick(box["x"] + 20, box["y"] + 50)
    expect(legend).to_contain_text("(0 to 9)")

    page.mouse.move(0, 0)
    page.get_by_label("Search items").focus()
    for key in ("Tab", "Tab", "Tab", "Space"):
        page.keyboard.press(key)
    expect(chart).to_have_count(0)
    for key in ("Space", *["Tab"] * 8, "+"):
        page.keyboard.press(key)
    expect(legend).to_contain_text("(2 to 6)")
    page.keyboard.press("Shift+ArrowRight")
    expect(legend).to_contain_text("(3 to 7)")
    for key in ("0", "ArrowLeft", "ArrowLeft"):
        page.keyboard.press(key)
    expect(legend).to_contain_text("a.x 3 (0 to 9)")


def test_a_million_updates_are_thinned_and_keep_their_peaks(metasync, page):
    run = metasync.run({"until": "1000s", "simulators": {"a": counting([0])}})
    sql(
        run,
        """WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
           INSERT INTO updates SELECT NULL, 1, i * 1000000, 0,
             CASE i WHEN 250001 THEN 900 WHEN 250002 THEN 'NaN' WHEN 750003 THEN -800
             ELSE i * 7919 % 13 END FROM n""",
    )
    assert show(page, run).stat().st_size < 12e6
    legend, chart = page.locator("#plots .legend"), page.locator("#plots .chart")
    expect(legend).to_contain_text("(-800 to 900)")
    expect(page.locator("#plots")).to_contain_text("Thinned to the lowest, highest and last")
    _, top, _, bottom = painted(chart.locator("canvas"), "blue")
    assert top < 0.15 and bottom > 0.65
    for _ in range(12):
        chart.press("+")
    expect(legend).to_contain_text("(0 to 12)")
    assert show(page, run, "--points", "1000").stat().st_size < 3e5
    expect(legend).to_contain_text("(-800 to 900)")


def test_a_second_run_is_overlaid_by_a_flag_or_from_its_page(metasync, page):
    first, second = (
        metasync.run({"until": "2s", "simulators": {"a": counting([0, n])}, "results": ["a.x"]})
        for n in (5, 8)
    )
    overlaid = f"a.x in {second.path.name} 8"
    show(page, first, "--overlay", second.path)
    expect(page.locator("#plots .legend")).to_contain_text(overlaid)
    expect(page.locator("#results")).to_contain_text(f"8 in {second.path.name}")
    expect(page.locator("header")).to_contain_text("another history")
    page.get_by_text("Remove the overlay").click()
    expect(page.locator("#plots .legend")).not_to_contain_text(overlaid)

    metasync("report", second.path)
    for file, wanted in (
        (second.path, "is not a page"),
        (second.path.with_suffix(".html"), overlaid),
    ):
        with page.expect_file_chooser() as chooser:
            page.get_by_text("Overlay a report").click()
        chooser.value.set_files(file)
        expect(page.locator("#plots")).to_contain_text(wanted)


def test_the_graph_and_the_timeline_show_traffic_rollbacks_and_restarts(metasync, page):
    crash = {"kind": "exit", "at": 5, "once": "struck"}
    spec = pair(probe(every=3, sleep=0.05, fault=crash), probe(), until="12s")
    run = metasync.run(spec, "--policy", "optimistic")
    rollbacks = run.stats["simulators"]["b"]["rollbacks"]
    [(reads,)] = sql(run, "SELECT count(*) FROM reads")
    assert rollbacks > 0
    show(page, run)
    expect(page.locator("#graph svg")).to_contain_text(f"{reads} deliveries{rollbacks} rollback")
    [[name, *figures, _, updates]] = rows(page.locator("#graph"))
    assert (name.strip(), figures) == ("a.x → b.x", [str(reads), str(rollbacks)])
    assert updates == str(len(run.series("a.x")))

    timeline = page.locator("#timeline")
    assert [(row[0], row[1], row[-1]) for row in rows(timeline)] == [
        ("a", "–", "1"),
        ("b", "a", "0"),
    ]
    for color in ("blue", "idle", "red", "purple", "ink"):
        assert painted(timeline.locator("canvas"), color), color
    seen = ""
    for key in ["ArrowRight"] * 26:
        timeline.locator(".chart").press(key)
        seen += timeline.locator(".readout").inner_text()
    assert "useful work" in seen and "on the critical path" in seen
    timeline.locator(".chart").press("ArrowDown")
    expect(timeline.locator(".readout b")).to_have_text("b")


def test_the_decisions_of_hybrid_come_with_their_costs(metasync, page):
    run = metasync.run(pair(probe(every=4, sleep=0.03), probe(sleep=0.005), until="16s"))
    made = dict(
        sql(run, "SELECT choice, count(*) FROM decisions WHERE simulator = 1 GROUP BY choice")
    )
    assert made
    show(page, run)
    section = page.locator("#decisions")
    counts = [str(made.get(choice, 0)) for choice in ("allow", "delay", "too cheap")]
    assert rows(section)[0][:4] == ["b", *counts]

    sql(run, "DELETE FROM decisions")
    sql(
        run,
        "INSERT INTO decisions VALUES (1, 1000, 3e9, 0, 'allow', .25, "
        "8e6, 6e6, 1e6, 2e6, 3e6, 5e5)",
    )
    show(page, run)
    section.locator(".chart").first.press("ArrowRight")
    expect(section.locator(".readout")).to_contain_text(
        "action at 3 s: ran ahead. Chance of a rollback 25%. Delay cost 8 ms; abort cost 6 ms "
        "(restoring 1 ms, redoing 2 ms, contention 3 ms); checkpoint cost 500 µs."
    )


def test_each_relaxation_stands_against_its_bound(metasync, page):
    relax = {"t_bound": "8s", "any": [{"n_updates": 2}, {"v_distance": 0.5}]}
    run = metasync.run(pair(counting(range(9)), scripted(step="1s"), relax=relax))
    [audited] = json.loads(metasync("audit", run.path, "--json").stdout)["dependencies"]
    show(page, run)
    for wanted in (
        f"staleness {audited['staleness_ns'] // SECOND} s of 8 s",
        "missed updates 2 of 2",
        "distance 2 of 0.5, while another bound held",
        "no violation",
    ):
        expect(page.locator("#relaxations")).to_contain_text(wanted)


def test_the_copies_in_a_large_run_are_one_node(metasync, page):
    (metasync.folder / "x.csv").write_text("time,x\n0s,1\n1s,2\n")
    simulators = {
        "leaf": {"adapter": "csv", "params": {"file": "x.csv"}, "count": 45},
        "hub": scripted(),
    }
    links = [{"from": "leaf.x", "to": "hub.x", "combine": "sum"}]
    show(page, metasync.run({"until": "2s", "simulators": simulators, "dependencies": links}))
    expect(page.locator("#graph svg .name")).to_have_text(["leaf_* × 45", "hub"])
    expect(page.locator("#graph svg")).to_contain_text("90 deliveries")
    page.locator("#timeline").get_by_role("button", name="leaf_* × 45").click()
    expect(page.locator("#timeline")).to_contain_text("the 40 busiest of 45")


@pytest.fixture
def crowded(metasync):
    """A run with every view, in which all names and values look like markup."""
    tag = "<!--<script><img src=x onerror=alert(1)>&amp;\"'"
    item = f"</script>{tag}\u2028é"
    writes = {
        n: {item: f"{item}{n}", "x": n, "at": {item: [n, 1]}, "__proto__": {"__proto__": n}}
        for n in range(3)
    }
    layer = {"points": f"{tag}.at.*", "by": f"{tag}.{item}", "label": item, "names": True}
    spec = {
        "until": "3s",
        "simulators": {tag: scripted(writes), "b": scripted(step="1s")},
        "dependencies": [{"from": f"{tag}.{item}", "to": f"b.{item}", "relax": {"n_updates": 1}}],
        "results": [f"{tag}.*"],
        "maps": [{"title": item, "layers": [layer], "values": [f"{tag}.x"]}],
    }
    return metasync.run(spec), tag


def test_names_and_values_are_only_ever_text(page, crowded):
    run, tag = crowded
    show(page, run)
    plot(page, "img")
    page.get_by_text("As a table").click()
    for name in ("results", "maps", "plots", "graph", "timeline", "relaxations"):
        expect(page.locator(f"#{name}")).to_contain_text(tag)
    expect(page.locator("img, main script")).to_have_count(0)


def test_it_follows_the_theme_and_fits_a_narrow_window(page, crowded):
    page.emulate_media(color_scheme="dark")
    show(page, crowded[0])
    plot(page, ".x")
    canvas = page.locator("#plots canvas")
    expect(page.locator("body")).to_have_css("background-color", "rgb(16, 19, 24)")
    assert painted(canvas, "blue")
    page.get_by_text("Light theme").press("Enter")
    expect(page.locator("body")).to_have_css("background-color", "rgb(245, 246, 248)")
    assert painted(canvas, "blue")
    page.set_viewport_size({"width": 340, "height": 700})
    wait_until(lambda: canvas.bounding_box()["width"] < 340)
    wait_until(lambda: page.evaluate("document.documentElement.scrollWidth") == 340)


def test_a_bad_request_is_refused_and_replaces_nothing(metasync):
    spec = metasync.spec({"until": "1s", "simulators": {"a": counting([1])}})
    run = metasync.run(spec)
    before = run.path.read_bytes(), spec.read_bytes()
    for flags, wanted in (
        (["--out", run.path], "would replace"),
        (["--out", spec], "exists, and is not a page"),
        (["--out", "."], "is a folder"),
        (["--out", "none/x.html"], "cannot write none/x.html: No such file"),
        (["--out", "/dev/full"], "No space left"),
        (["--points", "1e6"], "expected a whole number"),
        (["--overlay", spec], "not a database"),
    ):
        assert wanted in metasync("report", run.path, *flags, status=2).stderr
    assert (run.path.read_bytes(), spec.read_bytes()) == before
    assert metasync("report", run.path, "--out", "-").stdout.startswith("<!doctype html>")
    assert not list(metasync.folder.glob("*.html*"))


def test_a_damaged_table_costs_only_the_views_that_need_it(metasync):
    run = metasync.run(pair(counting([1, 2]), scripted()))
    sql(run, "UPDATE action_batches SET actions = '[['")
    done = metasync("report", run.path, "--out", "page.html", status=1)
    assert "the page lacks its timeline" in done.stderr
    assert "plots" not in done.stderr
    assert run.digest in (metasync.folder / "page.html").read_text()


def test_a_run_with_a_start_is_shown_with_dates_in_its_own_zone(metasync, page):
    spec = {
        "start": "2024-03-31",
        "timezone": "Europe/Berlin",
        "until": "3h",
        "simulators": {"a": scripted({"start": {"x": 1}}, **METRES) | {"step": "1h"}},
    }
    page.add_init_script(
        """window.written = [];
        const draw = CanvasRenderingContext2D.prototype.fillText;
        CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
          window.written.push(text);
          draw.call(this, text, ...place);
        };"""
    )
    show(page, metasync.run(spec))
    expect(page.locator("header")).to_contain_text("2024-03-31 00:00 to 2024-03-31 04:00")
    expect(page.locator("#plots")).to_contain_text("values at 2024-03-31 04:00")
    page.wait_for_function("() => window.written.includes('date (Europe/Berlin)')")
    ticks = page.evaluate("window.written")
    assert {"2024-03-31", "01:00", "03:00"} <= set(ticks) and "02:00" not in ticks


def test_hundreds_of_matching_items_are_plotted_and_can_be_downloaded(metasync, page):
    writes = {t or "start": {f"bus{n}": n + t / 2 for n in range(300)} for t in range(3)}
    writes[1]["mode"] = "=on, off"
    results = [{"max": "a.bus7"}, {"first": "a.bus7 > 9"}]
    spec = {"until": "3s", "simulators": {"a": scripted(writes)}, "results": results}
    show(page, metasync.run(spec))
    expect(page.locator("#results")).to_contain_text("max(a.bus7)8first(a.bus7 > 9)never")
    expect(plot(page, "bus").get_by_role("button")).to_have_count(300)
    # The last curve is the highest, and is drawn over the others.
    assert wait_until(lambda: painted(page.locator("#plots canvas"), "green"), 10)

    def downloaded():
        with page.expect_download() as download:
            page.get_by_role("button", name="Download CSV").click()
        return download.value.path().read_text().splitlines()

    lines = downloaded()
    assert (len(lines), lines[0], lines[-1]) == (901, "time [s],item,value,unit", "2,a.bus299,300,")
    plot(page, "mode")
    assert downloaded()[1:] == ['1,a.mode,"\'=on, off",']
    plot(page, "nothing")
    expect(page.locator("#plots")).to_contain_text("No item matches")
