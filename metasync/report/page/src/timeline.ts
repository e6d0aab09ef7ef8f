// What each simulator did on the wall clock.
import type uPlot from "uplot";
import { Chart, HOW_TO_ZOOM, Viewport } from "./chart";
import { h, note, replace, scroller, swatch, table } from "./dom";
import { foldLabel, Folds } from "./folds";
import { count, counted, duration, instant, percent, shortened } from "./format";
import { countUpTo, decode, decodeRows } from "./parts";
import type { Lane, Timeline } from "./parts";
import { font, paint } from "./theme";
import type { View } from "./view";

/** In the order of analysis::Activity. */
const ACTIVITIES = [
  { name: "Start-up", color: "grey" },
  { name: "Useful work", color: "blue" },
  { name: "Waiting", color: "idle" },
  { name: "Work undone", color: "red" },
  { name: "Restoring", color: "orange" },
  { name: "Overhead", color: "sand" },
];
const [START_UP, WAITING] = [0, 2];
/** From the bottom of a pixel that has several. */
const STACKED = [1, 3, 4, 0, 5, 2];
const FIELDS = [
  "began",
  "ended",
  "activity",
  "time",
  "culprit",
  "cause",
  "critical",
  "count",
] as const;
const LANE_HEIGHT = 44;

type Span = Record<(typeof FIELDS)[number], number>;
type Row = Omit<Lane, "spans" | "shares"> & {
  spans: Span[];
  /** For copies: the activities' shares at a wall time. */
  sharesAt?: (time: number) => Float64Array;
  isCopy: boolean;
};

function rowOf(lane: Lane, wall: number, isCopy: boolean): Row {
  const row = { ...lane, spans: decodeRows(lane.spans, FIELDS), isCopy };
  if (lane.shares === undefined) return row;
  const shares = decode(lane.shares);
  const { length } = ACTIVITIES;
  const sharesAt = (time: number) => {
    const slice = Math.max(Math.floor(((time / wall) * shares.length) / length), 0);
    return shares.subarray(slice * length, (slice + 1) * length);
  };
  return { ...row, sharesAt };
}

const spanAt = (spans: Span[], time: number) =>
  countUpTo(spans.length, (i) => spans[i].began, time) - 1;

/** Each column of pixels is shared among the activities in it, so short spans keep their weight. */
function drawLane(plot: uPlot, { spans, sharesAt }: Row, top: number, names: string[]): void {
  const { ctx: pen, bbox } = plot;
  const pixel = devicePixelRatio;
  const [width, height] = [Math.floor(bbox.width), 24 * pixel];
  const x = (time: number) =>
    Math.min(Math.max(plot.valToPos(time, "x", true) - bbox.left, 0), width);
  const shares = ACTIVITIES.map(() => new Float32Array(width));
  const critical = new Float32Array(width);
  const waits: [left: number, right: number, culprit: string][] = [];
  const { min = 0, max = 0 } = plot.scales.x;
  for (const span of spans.slice(
    Math.max(spanAt(spans, min ?? 0), 0),
    spanAt(spans, max ?? 0) + 1,
  )) {
    const [left, right] = [x(span.began), x(span.ended)];
    for (let column = Math.floor(left); column < right; column++) {
      const share = Math.min(right, column + 1) - Math.max(left, column);
      shares[span.activity][column] += share;
      if (span.critical) critical[column] += share;
    }
    if (span.activity === WAITING && span.culprit >= 0 && right - left > 24 * pixel)
      waits.push([left, right, names[span.culprit]]);
  }
  for (let column = 0; sharesAt && column < width; column++) {
    sharesAt(plot.posToVal((column + 0.5) / pixel, "x")).forEach(
      (share, activity) => (shares[activity][column] = share),
    );
  }
  const bottoms = new Float32Array(width).fill(top + height);
  for (const activity of STACKED) {
    pen.fillStyle = paint(ACTIVITIES[activity].color);
    const column = shares[activity];
    for (let from = 0, to = 0; from < width; from = to) {
      const [share, bottom] = [column[from], bottoms[from]];
      while (to < width && column[to] === share && bottoms[to] === bottom)
        bottoms[to++] -= share * height;
      if (share > 0)
        pen.fillRect(bbox.left + from, bottom - share * height, to - from, share * height);
    }
  }
  pen.fillStyle = paint("ink");
  critical.forEach((share, column) => {
    pen.globalAlpha = Math.min(share, 1);
    if (share > 0) pen.fillRect(bbox.left + column, top + height + pixel, 1, 4 * pixel);
  });
  pen.globalAlpha = 1;
  for (const [left, right, culprit] of waits) {
    const label = [`for ${culprit}`, culprit].find(
      (text) => pen.measureText(text).width + 2 * pixel < right - left,
    );
    if (label) pen.fillText(label, bbox.left + (left + right) / 2, top + height / 2);
  }
}

function drawTimeline(plot: uPlot, rows: Row[], names: string[], checkpoints: Float64Array): void {
  const { ctx: pen, bbox } = plot;
  const pixel = devicePixelRatio;
  const x = (time: number) => Math.round(plot.valToPos(time, "x", true));
  const inView = (time: number) => x(time) >= bbox.left && x(time) <= bbox.left + bbox.width;
  pen.save();
  pen.font = font(11 * pixel);
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.fillStyle = paint("green");
  for (const time of checkpoints.filter(inView)) pen.fillText("◆", x(time), bbox.top - 4 * pixel);
  rows.forEach((row, i) => {
    const top = Math.round(bbox.top + ((i + 0.5) * bbox.height) / rows.length - 12 * pixel);
    drawLane(plot, row, top, names);
    for (const restarts of [false, true]) {
      pen.fillStyle = paint(restarts ? "purple" : "red");
      pen.font = font((restarts ? 17 : 8) * pixel);
      for (const { restart, wall } of row.marks) {
        if (restart === restarts && inView(wall))
          pen.fillText(restart ? "★" : "▼", x(wall), top - 4 * pixel);
      }
    }
    pen.font = font(11 * pixel);
  });
  pen.restore();
}

function describeSpan(span: Span, { names, dependencies }: Timeline): string {
  const link = span.activity === WAITING ? "for" : "because of";
  return [
    `${ACTIVITIES[span.activity].name.toLowerCase()}${span.culprit < 0 ? "" : ` ${link} ${names[span.culprit]}`}`,
    span.cause >= 0 && ` (${dependencies[span.cause]})`,
    `, ${duration(span.ended - span.began)}`,
    span.count > 1 && ` in ${count(span.count)} stretches`,
    span.activity !== START_UP && `, at simulated time ${instant(span.time)}`,
    span.critical > 0 && ", on the critical path",
  ]
    .filter(Boolean)
    .join("");
}

function describeMark({ restart, undone, cause, count: many }: Lane["marks"][number]): string {
  const what = restart ? "Restart" : `Rollback of ${counted(undone, "action")}`;
  return `${what}: ${cause}${many > 1 ? `, and ${count(many - 1)} more` : ""}.`;
}

function describeShares(shares: Float64Array): string {
  const parts = [...shares].flatMap((share, activity) =>
    share > 0.0005 ? [`${percent(share)} ${ACTIVITIES[activity].name.toLowerCase()}`] : [],
  );
  return parts.join(", ") || "nothing more";
}

function totalsOf(rows: Row[], folds: Folds): HTMLElement {
  const heads = [
    "Simulator",
    "Waited most for",
    ...ACTIVITIES.map(({ name }) => name),
    "On critical path",
    "Checkpoints",
    "Restarts",
  ];
  const cells = rows.map((row) => [
    row.copies
      ? folds.button(row.name, foldLabel(row.name, row.count))
      : h("span", row.isCopy ? { class: "copy" } : {}, row.name),
    row.awaited.join(", then ") || "–",
    ...[...row.totals, row.critical].map((total) => duration(total)),
    count(row.checkpoints),
    count(row.marks.reduce((sum, mark) => sum + (mark.restart ? mark.count : 0), 0)),
  ]);
  return table(heads, cells, 2);
}

function legend(): HTMLElement {
  const sign = (text: string, color: string) =>
    h("span", { style: `color: var(--${color})` }, `${text} `);
  const entries: [HTMLElement, string][] = [
    ...ACTIVITIES.map(({ name, color }): [HTMLElement, string] => [swatch(color), name]),
    [swatch("ink", "line"), "Critical path"],
    [sign("▼", "red"), "Rollback"],
    [sign("★", "purple"), "Restart"],
    [sign("◆", "green"), "Global checkpoint"],
  ];
  return h("div", { class: "legend" }, ...entries.map((entry) => h("span", {}, ...entry)));
}

export const timelineView: View<Timeline> = (body) => {
  let timeline: Timeline;
  let rows: Row[] = [];
  let checkpoints: Float64Array = new Float64Array();
  let chart: Chart | undefined;
  let drawn = "";
  const [summary, frame, remark] = [h("span"), h("div"), note()];
  const readout = h("p", { class: "readout", role: "status" });
  const totals = scroller("Time by simulator");

  const viewport = new Viewport("wall time", () => {
    const time = viewport.cursor;
    const row = chart && rows[Math.floor(chart.plot.posToVal(chart.plot.cursor.top ?? -1, "y"))];
    if (time === undefined || !row)
      return replace(readout, [
        h("span", { class: "muted" }, `Point at a lane for details. ${HOW_TO_ZOOM}`),
      ]);
    const span = row.spans[spanAt(row.spans, time)];
    const doing = row.sharesAt
      ? describeShares(row.sharesAt(time))
      : span && time <= span.ended
        ? describeSpan(span, timeline)
        : "nothing more";
    const near = (viewport.range[1] - viewport.range[0]) / 200;
    const marks = row.marks.filter(({ wall }) => Math.abs(wall - time) < near);
    const mark = marks.find(({ restart }) => restart) ?? marks[0];
    replace(readout, [
      h("b", {}, foldLabel(row.name, row.count)),
      ` at ${duration(time, 5)}: ${doing}. `,
      mark && describeMark(mark),
    ]);
  });
  body.append(
    h("div", { class: "row" }, summary, viewport.buttons()),
    frame,
    legend(),
    readout,
    totals,
    remark,
  );

  const folds = new Folds(body, show);
  return (data) => {
    timeline = data;
    folds.keepingFocus(show);
  };

  function show() {
    const data = timeline;
    const opened = data.lanes.filter(({ name, copies }) => copies && folds.isOpen(name));
    rows = data.lanes.flatMap((lane) => [
      rowOf(lane, data.wall, false),
      ...(opened.includes(lane) ? (lane.copies ?? []) : []).map((copy) =>
        rowOf(copy, data.wall, true),
      ),
    ]);
    checkpoints = decode(data.checkpoints);
    viewport.end = data.wall;
    const labels = rows.map((row) => foldLabel(shortened(row.name, 14), row.count));
    if (drawn !== JSON.stringify(labels)) {
      drawn = JSON.stringify(labels);
      viewport.clear();
      replace(frame, []);
      chart = new Chart(frame, viewport, {
        name: "Timeline of the simulators",
        height: rows.length * LANE_HEIGHT + 56,
        rows: rows.length,
        series: [{ paths: () => null, points: { show: false } }],
        data: (from, to) => [
          [from, to],
          [0, 0],
        ],
        scale: { dir: -1, range: [0, rows.length] },
        axis: {
          splits: labels.map((_, i) => i + 0.5),
          values: labels,
          grid: { show: false },
          ticks: { show: false },
        },
        draw: (plot) => drawTimeline(plot, rows, timeline.names, checkpoints),
      });
    }
    viewport.refresh();
    summary.textContent = `The work on the critical path took ${duration(data.criticalPath)}, ${percent(data.criticalPath / (data.wall || 1))} of the wall time.`;
    replace(totals, [totalsOf(rows, folds)]);
    remark.textContent = [
      data.lanes.length < data.simulators &&
        `These are the ${data.lanes.length} busiest of ${count(data.simulators)} simulators.`,
      data.lanes.some(({ copies }) => copies) &&
        "A lane of copies stacks the shares of their time, and its row has their sums.",
      ...opened.map(
        ({ name, copies = [], count: all }) =>
          copies.length < all &&
          `Of ${name}, these are the ${copies.length} busiest of ${count(all)}.`,
      ),
      "Overhead is messages, saving, pauses, and being held for a slow consumer.",
      data.undoneEstimated &&
        "The record has the sum of the work undone, which is spread here over the rollbacks.",
    ]
      .filter(Boolean)
      .join(" ");
  }
};
