// The hybrid policy's decisions on the wall clock, with the costs that it weighed.
import type uPlot from "uplot";
import { Chart, HOW_TO_ZOOM, Viewport } from "./chart";
import { h, muted, note, replace, scroller, swatch, table } from "./dom";
import type { Child } from "./dom";
import { foldLabel, Folds } from "./folds";
import { count, duration, instant, percent } from "./format";
import { countUpTo, decodeRows } from "./parts";
import type { Decider, Decisions } from "./parts";
import { paint } from "./theme";
import type { View } from "./view";

const CHOICES = ["ran ahead", "waited", "too cheap"];
const COLORS = ["green", "orange", "grey"];
const TOO_CHEAP = 2;
const FIELDS = [
  "choice",
  "chance",
  "wall",
  "time",
  "delay",
  "abort",
  "restore",
  "redo",
  "contention",
  "checkpoint",
] as const;

type Decision = Record<(typeof FIELDS)[number], number>;
type Dots = [color: string, value: (decision: Decision) => number | null];

const costOfWaiting = ({ chance, delay }: Decision) => (1 - chance) * delay;
const costOfRunning = ({ chance, abort, checkpoint }: Decision) => chance * abort + checkpoint;

function describe(decision: Decision): string {
  const { choice, chance, wall, time, delay, abort, restore, redo, contention, checkpoint } =
    decision;
  const start = `At ${duration(wall, 5)}, for the action at ${instant(time)}: `;
  if (choice === TOO_CHEAP)
    return `${start}its actions are too cheap for running ahead to pay, so it waits until they take longer.`;
  return (
    `${start}${CHOICES[choice]}. Chance of a rollback ${percent(chance)}. Delay cost ${duration(delay)}; ` +
    `abort cost ${duration(abort)} (restoring ${duration(restore)}, redoing ${duration(redo)}, ` +
    `contention ${duration(contention)}); checkpoint cost ${duration(checkpoint)}.`
  );
}

export const decisionsView: View<Decisions> = (body, context) => {
  let folded: Decider[] = [];
  let all: Decider[] = [];
  let rows: Decision[] = [];
  const select = h("select");
  const [frame, remark, nothing] = [h("div"), note(), note()];
  const readout = h("p", { class: "readout", role: "status" });
  const totals = scroller("Decisions by simulator");
  const upTo = (time: number) => countUpTo(rows.length, (i) => rows[i].wall, time);

  const viewport = new Viewport("wall time", () => {
    const time = viewport.cursor;
    if (time === undefined)
      return replace(readout, [muted(`Point at a decision for its terms. ${HOW_TO_ZOOM}`)]);
    const near = rows.slice(Math.max(upTo(time) - 1, 0), upTo(time) + 1);
    near.sort((a, b) => Math.abs(a.wall - time) - Math.abs(b.wall - time));
    readout.textContent = near.length > 0 ? describe(near[0]) : "";
  });
  const tools = h(
    "div",
    { class: "row" },
    h("label", {}, "Simulator ", select),
    viewport.buttons(),
  );
  const content = h("div", { hidden: "" }, tools, frame, readout, totals, remark);
  body.append(nothing, content);

  function addChart(
    name: string,
    dots: Dots[],
    labels: string[],
    axis: uPlot.Axis,
    scale: uPlot.Scale,
  ) {
    new Chart(frame, viewport, {
      name,
      height: 190,
      series: dots.map(([color]) => ({
        paths: () => null,
        points: {
          show: true,
          size: 5,
          width: 0,
          stroke: () => paint(color),
          fill: () => paint(color),
        },
      })),
      data: (from, to) => {
        const shown = rows.slice(Math.max(upTo(from) - 1, 0), upTo(to) + 1);
        return [shown.map(({ wall }) => wall), ...dots.map(([, value]) => shown.map(value))];
      },
      axis: { size: 62, ...axis },
      scale,
    });
    const entries = dots.map(([color], i) => h("span", {}, swatch(color, "circle"), labels[i]));
    frame.append(h("div", { class: "legend" }, ...entries));
  }

  function addCharts() {
    const chances = COLORS.map((color, choice): Dots => [
      color,
      (one) => (one.choice === choice ? 100 * one.chance : null),
    ]);
    addChart(
      "Decisions and the chance of a rollback",
      chances,
      CHOICES,
      { label: "chance of rollback (%)" },
      { range: [-4, 104] },
    );
    const weighed = (cost: (one: Decision) => number) => (one: Decision) =>
      one.choice === TOO_CHEAP ? null : 1000 * cost(one);
    addChart(
      "Expected costs",
      [
        ["blue", weighed(costOfWaiting)],
        ["pink", weighed(costOfRunning)],
      ],
      ["of waiting: (1 − p) · delay cost", "of running ahead: p · abort cost + checkpoint cost"],
      { label: "expected cost (ms)" },
      { range: (_plot, _low, high) => [-0.04 * (high || 1), 1.08 * (high || 1)] },
    );
  }

  function showChosen() {
    rows = decodeRows(all.find(({ name }) => name === select.value)?.rows ?? "", FIELDS);
    if (viewport.charts.size === 0) addCharts();
    viewport.refresh();
  }
  select.addEventListener("change", showChosen);

  const folds = new Folds(body, showTotals);
  function showTotals() {
    const row = (head: Child, one: Decider) => [
      head,
      ...[one.allowed, one.delayed, one.cheap, one.rollbacks].map(count),
    ];
    const cells = folded.flatMap((one) => {
      const { name, copies } = one;
      if (!copies) return [row(name, one)];
      const head = row(folds.button(name, foldLabel(name, one.count)), one);
      if (!folds.isOpen(name)) return [head];
      const rest = one.count - copies.length;
      return [
        head,
        ...copies.map((copy) => row(h("span", { class: "copy" }, copy.name), copy)),
        ...(rest > 0 ? [[muted(`and ${count(rest)} that decided less often`)]] : []),
      ];
    });
    replace(totals, [
      table(["Simulator", "Ran ahead", "Waited", "Too cheap", "Rollbacks"], cells, 1),
    ]);
  }

  return ({ simulators, slice }) => {
    const { policy = "", wall = 0 } = context.outcome ?? {};
    folded = simulators;
    all = simulators.flatMap((one) => one.copies ?? one);
    content.hidden = all.length === 0;
    nothing.textContent =
      all.length > 0
        ? ""
        : policy === "hybrid"
          ? "No simulator that can be rolled back has had to choose between waiting and running ahead."
          : `Only the hybrid policy weighs costs, and this run used ${policy}.`;
    if (all.length === 0) return;
    if (
      select.length !== all.length ||
      all.some(({ name }, i) => select.options[i].value !== name)
    ) {
      const busiest = all.reduce((a, b) => (b.allowed + b.delayed > a.allowed + a.delayed ? b : a));
      const chosen = all.some(({ name }) => name === select.value) ? select.value : busiest.name;
      replace(
        select,
        all.map(({ name }) => h("option", { value: name }, name)),
      );
      select.value = chosen;
    }
    viewport.end = wall;
    showChosen();
    folds.keepingFocus(showTotals);
    remark.textContent =
      "A simulator runs ahead when waiting is expected to cost more. With a core free, only (1 − p) of the checkpoint cost counts." +
      (slice > 0
        ? ` The plots have the costliest decision of each kind in each ${duration(slice)}.`
        : "");
  };
};
