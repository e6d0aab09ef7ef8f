// Plots of chosen items against simulated time, one for each unit.
import uPlot from "uplot";
import { Chart, HOW_TO_ZOOM, Viewport } from "./chart";
import { aligned, curvesOf, extremesIn, rangeIn, valueAt } from "./curves";
import type { Curve } from "./curves";
import { calendarOf, moment } from "./dates";
import { button, checkbox, h, muted, note, replace, swatch } from "./dom";
import { download } from "./download";
import { count, duration, shortened } from "./format";
import type { Plots } from "./parts";
import { hue, paint } from "./theme";
import { overlayIn, overlayName } from "./view";
import type { Context, View } from "./view";

const MOST_LISTED = 400;
const MOST_AT_ONCE = 2000;
const MOST_CHARTS = 24;

interface Line {
  name: string;
  overlaid: boolean;
  color: string;
}

/** Curves share a plot if this is the same. */
function kindOf({ unit, labels, item }: Curve): string {
  if (labels.length > 0) return labels.join() === "false,true" ? "true or false" : item;
  return unit === "" || unit === "1" ? "no unit" : unit;
}

/** The headline results that moved, or else other items that did; and how each loop fared. */
function firstChoice(curves: Curve[], context: Context): string[] {
  const [MOST_CURVES, MOST_PLOTS] = [4, 2];
  const moving = curves.filter((curve) => curve.points > 1);
  const byName = new Map(moving.map((curve) => [curve.name, curve]));
  const headlines = context.results
    .flatMap((result) => result.copies ?? result)
    .flatMap(({ name }) => byName.get(name) ?? []);
  const heights = new Map<string, number>();
  const chosen = new Set<string>();
  for (const curve of [headlines, moving, curves].find((list) => list.length > 0) ?? []) {
    const height = Math.max(...extremesIn(curve, 0, curve.end).map(Math.abs));
    const first = heights.get(kindOf(curve));
    if (first === undefined && heights.size < MOST_PLOTS) heights.set(kindOf(curve), height);
    // Beside one of quite another size, a curve is a flat line.
    else if (first === undefined || height < first / 20 || height > first * 20) continue;
    if (chosen.add(curve.name).size === MOST_CURVES) break;
  }
  const ofLoops = curves.filter(({ name }) => /^loop(_\d+)?\.(passes|residual)$/.test(name));
  return [...new Set([...chosen, ...ofLoops.map(({ name }) => name)])];
}

/** Every word must occur in the name or the unit, and a star stands for any text. */
function matcher(query: string): (curve: Curve) => boolean {
  const plain = (text: string) => text.normalize("NFKC").toLowerCase();
  const words = plain(query).split(/\s+/);
  return ({ name, unit }) => {
    const text = plain(`${name} ${unit}`);
    return words.every((word) => {
      let at = 0;
      return word.split("*").every((piece) => {
        const found = text.indexOf(piece, at);
        at = found + piece.length;
        return found >= 0;
      });
    });
  };
}

function overlayPicker(context: Context, fault: HTMLElement): HTMLButtonElement {
  const input = h("input", { type: "file", accept: ".html,text/html" });
  input.addEventListener("change", async () => {
    const file = input.files?.[0];
    if (!file) return;
    let overlay;
    try {
      overlay = overlayIn(new DOMParser().parseFromString(await file.text(), "text/html"), "");
      if (overlay) context.setOverlay(overlay);
    } catch {
      context.setOverlay((overlay = undefined));
    }
    fault.textContent = overlay ? "" : `${file.name} is not a page that metasync report wrote.`;
    input.value = "";
  });
  return button("", () => (context.overlay ? context.setOverlay(undefined) : input.click()));
}

function markParting(plot: uPlot, time: number | undefined): void {
  const { ctx, bbox } = plot;
  const x = time === undefined ? -1 : plot.valToPos(time, "x", true);
  if (x < bbox.left || x > bbox.left + bbox.width) return;
  ctx.save();
  ctx.fillStyle = paint("muted");
  ctx.fillRect(x, bbox.top, devicePixelRatio, bbox.height);
  ctx.restore();
}

class PlotsView {
  private own = new Map<string, Curve>();
  private other = new Map<string, Curve>();
  private decoded: [Plots?, Plots?] = [];
  /** Each chosen name, with its place among the hues. */
  private readonly chosen = new Map<string, number>();
  private touched = false;
  private found: Curve[] = [];
  private listed = "";
  private drawn = "";
  private readonly boxes = new Map<string, HTMLInputElement>();
  private readouts: [Line, HTMLElement, HTMLElement][] = [];
  private rangesFor = "";
  /** Some simulators may be further on, but only up to here is every value known. */
  private reached = Infinity;

  private readonly viewport = new Viewport(
    "simulated time",
    () => this.read(),
    () => calendarOf(this.context.outcome),
  );
  private readonly search = h("input", {
    type: "search",
    placeholder: "Search items",
    "aria-label": "Search items",
  });
  private readonly tally = h("span", { class: "note", role: "status" });
  private readonly plotAll = button("Plot these", () => this.plotFound());
  private readonly refusal = h("p", { class: "fault", role: "alert" });
  private readonly save = button("Download CSV", () => this.download());
  private readonly list = h("div", { class: "items", role: "group", "aria-label": "Items" });
  private readonly clock = h("span", { class: "muted" });
  private readonly charts = h("div");
  private readonly thinning = note();
  private readonly leftOut = note();
  private readonly picker: HTMLButtonElement;

  constructor(
    body: HTMLElement,
    private readonly context: Context,
  ) {
    const fault = h("p", { class: "fault", role: "alert" });
    this.picker = overlayPicker(context, fault);
    this.search.addEventListener("input", () => {
      this.refusal.textContent = "";
      this.fillList();
    });
    this.search.addEventListener("keydown", ({ key }) => {
      if (key === "Enter") this.plotFound();
    });
    this.list.addEventListener("keydown", (event) => this.walkList(event));
    const clear = button("Clear", () => this.chooseOnly([]));
    const side = h(
      "div",
      {},
      this.search,
      h("p", { class: "row" }, this.tally, h("span", { class: "row push" }, this.plotAll, clear)),
      this.refusal,
      this.list,
      this.leftOut,
    );
    const tools = h(
      "div",
      { class: "row" },
      this.picker,
      this.save,
      this.clock,
      this.viewport.buttons(),
    );
    const plots = h("div", {}, tools, fault, this.charts, this.thinning, note(HOW_TO_ZOOM));
    body.append(h("div", { class: "plots" }, side, plots));
  }

  show(plots: Plots): void {
    const { outcome, overlay } = this.context;
    if (plots !== this.decoded[0]) this.own = curvesOf(plots, outcome?.reached ?? 0);
    if (overlay?.plots !== this.decoded[1])
      this.other = overlay ? curvesOf(overlay.plots, overlay.outcome.reached) : new Map();
    const parting = overlay?.plots !== this.decoded[1] ? overlay?.outcome.parting : undefined;
    this.decoded = [plots, overlay?.plots];
    const isAhead = [...this.own.values()].some(({ end }) => end > (plots.reached ?? Infinity));
    this.reached = isAhead || this.context.live ? (plots.reached ?? Infinity) : Infinity;
    this.leftOut.textContent = plots.copiesLeftOut
      ? `The items of the last ${count(plots.copiesLeftOut)} copies are left out; metasync report --points keeps more.`
      : "";
    this.picker.textContent = overlay ? "Remove the overlay" : "Overlay a report…";
    const all = [...this.own.values(), ...this.other.values()];
    this.viewport.end = all.reduce((end, curve) => Math.max(end, curve.end), 0);
    if (parting !== undefined)
      this.viewport.show(parting - (this.viewport.end - parting) / 20, this.viewport.end);
    if (!this.touched) {
      this.chosen.clear();
      firstChoice([...this.own.values()], this.context).forEach((name, i) =>
        this.chosen.set(name, i),
      );
    }
    this.fillList();
    this.draw();
  }

  private plotFound(): void {
    const { found } = this;
    const charts = new Set(found.map(kindOf)).size;
    let why = "";
    if (found.length === 0) why = "No item matches.";
    else if (found.length > MOST_AT_ONCE)
      why = `Narrow the search to ${count(MOST_AT_ONCE)} items.`;
    else if (charts > MOST_CHARTS) why = `These need ${count(charts)} plots; narrow the search.`;
    else this.chooseOnly(found.map(({ name }) => name));
    this.refusal.textContent = why;
  }

  private download(): void {
    const curves = this.readouts.flatMap(([line]): [string, Curve][] => {
      const curve = this.curveOf(line);
      return curve ? [[this.nameOf(line), curve]] : [];
    });
    download(curves, this.viewport.range);
  }

  private nameOf({ name, overlaid }: Line): string {
    return overlaid ? `${name} in ${overlayName(this.context)}` : name;
  }

  private chooseOnly(names: string[]): void {
    this.touched = true;
    this.chosen.clear();
    names.forEach((name, i) => this.chosen.set(name, i));
    this.draw();
  }

  private choose(name: string, wanted: boolean): void {
    this.touched = true;
    const used = new Set(this.chosen.values());
    let free = 0;
    while (used.has(free)) free++;
    if (wanted) this.chosen.set(name, free);
    else this.chosen.delete(name);
    this.draw();
  }

  private fillList(): void {
    const all = [...new Map([...this.own, ...this.other]).values()];
    this.found = all.filter(matcher(this.search.value));
    const shown = this.found.slice(0, MOST_LISTED);
    this.plotAll.hidden = shown.length === 0;
    const listed = JSON.stringify([all.length, this.found.length, shown.map(({ name }) => name)]);
    if (listed === this.listed) return;
    this.listed = listed;
    this.tally.textContent = `${count(this.found.length)} of ${count(all.length)}`;
    this.boxes.clear();
    const rows = shown.map(({ name, unit }, i) => {
      const box = checkbox(this.chosen.has(name), (wanted) => this.choose(name, wanted));
      box.tabIndex = i === 0 ? 0 : -1;
      this.boxes.set(name, box);
      return h(
        "label",
        {},
        box,
        h("span", {}, name),
        h("span", { class: "muted push" }, unit === "1" ? "" : unit),
      );
    });
    const rest = this.found.length - shown.length;
    replace(this.list, [...rows, rest > 0 && note(`Search to see the other ${count(rest)}.`)]);
  }

  /** The list is one stop for the Tab key, and the arrows move within it. */
  private walkList(event: KeyboardEvent): void {
    const boxes = [...this.boxes.values()];
    const at = boxes.indexOf(event.target as HTMLInputElement);
    const moves: Record<string, number> = {
      ArrowDown: at + 1,
      ArrowUp: at - 1,
      Home: 0,
      End: boxes.length - 1,
    };
    const next = boxes[moves[event.key]];
    if (!next) return;
    event.preventDefault();
    for (const box of boxes) box.tabIndex = box === next ? 0 : -1;
    next.focus();
  }

  private curveOf({ name, overlaid }: Line): Curve | undefined {
    return (overlaid ? this.other : this.own).get(name);
  }

  private draw(): void {
    for (const [name, box] of this.boxes) box.checked = this.chosen.has(name);
    const groups = new Map<string, { lines: Line[]; labels: string[] }>();
    let slice = 0;
    for (const [name, place] of this.chosen) {
      for (const overlaid of [false, true]) {
        const line = { name, overlaid, color: hue(place) };
        const curve = this.curveOf(line);
        if (!curve) continue;
        const { lines = [], labels = [] } = groups.get(kindOf(curve)) ?? {};
        lines.push(line);
        groups.set(kindOf(curve), { lines, labels: [...new Set([...labels, ...curve.labels])] });
        slice = Math.max(slice, curve.slice);
      }
    }
    this.thinning.textContent =
      slice > 0
        ? `Thinned to the lowest, highest and last value in each ${duration(slice)}; metasync report --points keeps more.`
        : "";
    this.save.hidden = groups.size === 0;
    const drawn = JSON.stringify([...groups]);
    if (drawn !== this.drawn) {
      this.drawn = drawn;
      this.viewport.clear();
      this.readouts = [];
      const hint = this.own.size > 0 ? "Choose items from the list." : "No item has been written.";
      replace(this.charts, [groups.size === 0 && h("p", {}, hint)]);
      for (const [kind, { lines, labels }] of groups) this.addChart(kind, lines, labels);
    }
    this.rangesFor = "";
    this.viewport.refresh();
  }

  private addChart(kind: string, lines: Line[], labels: string[]): void {
    const curves = () => lines.flatMap((line) => this.curveOf(line) ?? []);
    const series = lines.map((line): uPlot.Series => {
      const stroke = () => paint(line.color);
      if (this.curveOf(line)?.messages) {
        const fill = () => paint(line.overlaid ? "paper" : line.color);
        return { stroke, paths: () => null, points: { show: true, size: 7, fill } };
      }
      const dash = line.overlaid ? [3 * devicePixelRatio, 3 * devicePixelRatio] : [];
      return {
        stroke,
        dash,
        width: 1.5,
        paths: uPlot.paths.stepped?.({ align: 1 }),
        points: { show: false },
      };
    });
    const named = labels.length > 0;
    new Chart(this.charts, this.viewport, {
      name: `Plot of ${[...new Set(lines.map(({ name }) => name))].join(", ")}`,
      height: named ? 80 + 20 * labels.length : 230,
      series,
      data: (from, to, pixels) => aligned(curves(), labels, [from, to], pixels),
      draw: (plot) => markParting(plot, this.context.overlay?.outcome.parting),
      scale: named ? { range: [-0.3, labels.length - 0.7] } : {},
      axis: named
        ? {
            label: "",
            splits: labels.map((_, i) => i),
            values: labels.map((label) => shortened(label, 14)),
          }
        : { label: kind === "no unit" ? "" : kind },
    });
    this.charts.append(h("div", { class: "legend" }, ...lines.map((line) => this.legendOf(line))));
  }

  private legendOf(line: Line): HTMLElement {
    const [value, range] = [h("b"), muted("")];
    this.readouts.push([line, value, range]);
    const name = this.nameOf(line);
    const remove = () => {
      this.choose(line.name, false);
      this.search.focus({ preventScroll: true });
    };
    return h(
      "span",
      {},
      swatch(line.color, line.overlaid ? "dashed" : "line"),
      `${name} `,
      value,
      " ",
      range,
      !line.overlaid && button("×", remove, { "aria-label": `Remove ${name}` }),
    );
  }

  private read(): void {
    const { cursor, range } = this.viewport;
    const digits = Math.ceil(Math.log10(range[1] / (range[1] - range[0]))) + 4;
    const latest = Math.min(range[1], this.reached);
    this.clock.textContent = `values at ${moment(this.context.outcome, cursor ?? latest, cursor === undefined ? 10 : digits)}`;
    const moved = this.rangesFor !== range.join();
    this.rangesFor = range.join();
    for (const [line, value, extremes] of this.readouts) {
      const curve = this.curveOf(line);
      if (!curve) continue;
      value.textContent = valueAt(curve, cursor ?? Math.min(latest, curve.end));
      if (!moved) continue;
      const words = rangeIn(curve, ...range);
      extremes.textContent = words && `(${words})`;
    }
  }
}

export const plotsView: View<Plots> = (body, context) => {
  const view = new PlotsView(body, context);
  return (plots) => view.show(plots);
};
