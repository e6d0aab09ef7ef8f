// The dependency graph, with the traffic and the rollbacks on each edge.
import { Graph as Layout, layout } from "@dagrejs/dagre";
import type { EdgeLabel, GraphLabel, NodeLabel, Point } from "@dagrejs/dagre";
import { h, muted, note, onResize, replace, scroller, svg, table, tinted } from "./dom";
import { foldLabel, Folds } from "./folds";
import { count, counted, duration, instant, shortened } from "./format";
import type { Flow, Graph, Member } from "./parts";
import type { View } from "./view";

/** Laying out more takes seconds, and nobody could read it. */
const MOST_EDGES = 60;
const LINE = 15;
const NODE_PADDING = 14;

type Edge = Pick<Flow, "supplier" | "consumer" | "reads" | "rollbacks">;
type Lines = [text: string, kind: string][];

/** The graph with some folds open. Its flows join its nodes. */
interface Shown {
  nodes: (Member & { fold?: string })[];
  flows: Flow[];
}

function foldsOf({ names, members }: Graph): Member[] {
  const sums: Member[] = [];
  for (const member of members) {
    const sum = (sums[member.node] ??= {
      ...member,
      name: names[member.node],
      copies: 0,
      actions: 0,
    });
    sum.copies += member.copies;
    sum.actions += member.actions;
    if (sum.step !== member.step) sum.step = null;
  }
  return sums;
}

function shownOf(graph: Graph, folds: Folds): Shown {
  const sums = foldsOf(graph);
  const nodes: Shown["nodes"] = [];
  const nodeOf = graph.members.map((member) => {
    const sum = sums[member.node];
    const fold = sum.copies > 1 ? sum.name : undefined;
    if (folds.isOpen(sum.name)) nodes.push({ ...member, fold });
    else if (nodes.at(-1)?.node !== member.node) nodes.push({ ...sum, fold });
    return nodes.length - 1;
  });
  const flows = graph.entries.flatMap(({ flows: parts, ...common }) => {
    const merged = new Map<string, Flow>();
    for (const part of parts) {
      const [supplier, consumer] = [nodeOf[part.supplier], nodeOf[part.consumer]];
      const sum = merged.get(`${supplier} ${consumer}`);
      if (!sum) {
        merged.set(`${supplier} ${consumer}`, { ...part, supplier, consumer });
        continue;
      }
      for (const key of ["count", "updates", "reads", "rollbacks", "waiting"] as const)
        sum[key] += part[key];
      for (const key of ["output", "input", "manner"] as const)
        if (sum[key] !== part[key]) sum[key] = common[key];
    }
    return [...merged.values()];
  });
  return { nodes, flows };
}

function edgesOf(flows: Flow[]): Edge[] {
  const edges = new Map<string, Edge>();
  for (const { supplier, consumer, reads, rollbacks } of flows) {
    const key = `${supplier} ${consumer}`;
    const edge = edges.get(key) ?? { supplier, consumer, reads: 0, rollbacks: 0 };
    edge.reads += reads;
    edge.rollbacks += rollbacks;
    edges.set(key, edge);
  }
  return [...edges.values()];
}

function nodeLines({ name, step, copies, actions }: Member): Lines {
  return [
    [foldLabel(shortened(name, 24), copies), "name"],
    [step === null ? "time-stepped" : step > 0 ? `every ${instant(step)}` : "event-based", "quiet"],
    [counted(actions, "action"), "quiet"],
  ];
}

function edgeLines({ reads, rollbacks }: Edge): Lines {
  const lines: Lines = [[counted(reads, "delivery", "deliveries"), ""]];
  return rollbacks > 0 ? [...lines, [counted(rollbacks, "rollback"), "bad"]] : lines;
}

function sizeOf(lines: Lines, padding: number) {
  const widths = lines.map(([text, kind]) => text.length * (kind === "name" ? 9.5 : 7));
  return { width: Math.max(...widths) + 2 * padding, height: lines.length * LINE + padding };
}

function textAt(lines: Lines, x = 0, y = 0): SVGElement[] {
  const top = y - ((lines.length - 1) * LINE) / 2 + 4;
  return lines.map(([text, kind], i) => svg("text", { x, y: top + i * LINE, class: kind }, text));
}

/** A smooth line through the points, which ends in a head. */
function arrow(points: Point[], width: number): SVGElement[] {
  const [before, tip] = points.slice(-2);
  const angle = Math.atan2(tip.y - before.y, tip.x - before.x);
  const head = 7 + 1.5 * width;
  const end = { x: tip.x - head * Math.cos(angle), y: tip.y - head * Math.sin(angle) };
  const way = [...points.slice(0, -1), end];
  // A Catmull-Rom spline, which goes through each point and so through the label.
  const handle = (i: number, side: number) => {
    const [from, to] = [way[i - 1] ?? way[i], way[i + 1] ?? way[i]];
    return `${way[i].x + (side * (to.x - from.x)) / 6} ${way[i].y + (side * (to.y - from.y)) / 6}`;
  };
  const bends = way
    .slice(1)
    .map(({ x, y }, i) => `C ${handle(i, 1)} ${handle(i + 1, -1)} ${x} ${y}`);
  const transform = `translate(${tip.x} ${tip.y}) rotate(${(angle * 180) / Math.PI})`;
  return [
    svg("path", { d: `M ${points[0].x} ${points[0].y} ${bends.join(" ")}`, "stroke-width": width }),
    svg("polygon", { points: `0,0 ${-head},${head / 2} ${-head},${-head / 2}`, transform }),
  ];
}

function picture({ nodes }: Shown, edges: Edge[], room: number, folds: Folds): SVGElement {
  const linked = new Set(edges.flatMap(({ supplier, consumer }) => [supplier, consumer]));
  const shown = [...nodes.keys()].filter((id) => nodes.length <= MOST_EDGES || linked.has(id));
  const arrange = (rankdir: "LR" | "TB") => {
    const graph = new Layout<GraphLabel, NodeLabel, EdgeLabel>();
    graph.setGraph({ rankdir, ranksep: 90, nodesep: 30, edgesep: 18, marginx: 8, marginy: 8 });
    for (const id of shown) graph.setNode(`${id}`, sizeOf(nodeLines(nodes[id]), NODE_PADDING));
    for (const edge of edges)
      graph.setEdge(`${edge.supplier}`, `${edge.consumer}`, {
        ...sizeOf(edgeLines(edge), 4),
        labelpos: "c",
      });
    layout(graph);
    return { graph, width: graph.graph().width ?? 0, height: graph.graph().height ?? 0 };
  };
  const across = arrange("LR");
  const down = across.width > room ? arrange("TB") : across;
  const { graph, width, height } = down.width < across.width ? down : across;

  const most = Math.max(1, ...edges.map(({ reads }) => reads));
  const placed = (edge: Edge) => graph.edge(`${edge.supplier}`, `${edge.consumer}`);
  const arrows = edges.map((edge) => {
    const drawn = arrow(placed(edge).points ?? [], 1 + 3 * Math.sqrt(edge.reads / most));
    return tinted(svg("g", {}, ...drawn), edge.rollbacks > 0 ? "red" : "grey");
  });
  const box = (lines: Lines, { x = 0, y = 0 }, padding = NODE_PADDING) => {
    const size = sizeOf(lines, padding);
    return [
      svg("rect", { ...size, x: x - size.width / 2, y: y - size.height / 2, rx: 7 }),
      ...textAt(lines, x, y),
    ];
  };
  const labels = edges.map((edge) =>
    svg("g", { class: "traffic" }, ...box(edgeLines(edge), placed(edge), 1)),
  );
  const boxes = shown.map((id) => {
    const { name, copies, fold } = nodes[id];
    const drawn = box(nodeLines(nodes[id]), graph.node(`${id}`));
    if (fold === undefined) return svg("g", {}, svg("title", {}, name), ...drawn);
    const behind = drawn[0].cloneNode() as SVGElement;
    behind.setAttribute("transform", "translate(4 -4)");
    const hint = `${name}: click to ${folds.isOpen(fold) ? "fold" : "open"} the copies`;
    const made = svg(
      "g",
      { class: "copies" },
      svg("title", {}, hint),
      copies > 1 && behind,
      ...drawn,
    );
    made.addEventListener("click", () => folds.toggle(fold));
    return made;
  });
  const scale = Math.min(1, Math.max(room / width, 0.75));
  const size = { width: width * scale, height: height * scale, viewBox: `0 0 ${width} ${height}` };
  return svg(
    "svg",
    { ...size, role: "img", "aria-label": "The graph of the table below" },
    ...arrows,
    ...labels,
    ...boxes,
  );
}

export const graphView: View<Graph> = (body) => {
  const frame = scroller("Dependency graph", "graph");
  const rows = scroller("Dependencies");
  const remark = note();
  const toggles = h("div", { class: "row" });
  body.append(toggles, frame, remark, rows);
  let whole: Graph;
  let draw = () => {};
  onResize(frame, () => draw());
  const folds = new Folds(body, show);
  return (data) => {
    whole = data;
    folds.keepingFocus(show);
  };

  function show() {
    replace(
      toggles,
      foldsOf(whole).map(
        ({ name, copies }) => copies > 1 && folds.button(name, foldLabel(name, copies)),
      ),
    );
    const graph = shownOf(whole, folds);
    const edges = edgesOf(graph.flows);
    const many = edges.length > MOST_EDGES;
    const shown = many
      ? [...edges]
          .sort((a, b) => b.rollbacks - a.rollbacks || b.reads - a.reads)
          .slice(0, MOST_EDGES)
      : edges;
    draw = () =>
      replace(frame, [
        (shown.length > 0 || graph.nodes.length <= MOST_EDGES) &&
          picture(graph, shown, frame.clientWidth, folds),
      ]);
    const isOpened = graph.nodes.length > whole.names.length;
    const wasOpened = frame.classList.contains("opened");
    frame.classList.toggle("opened", isOpened);
    draw();
    if (isOpened && !wasOpened) frame.scrollTop = (frame.scrollHeight - frame.clientHeight) / 2;
    remark.textContent = many
      ? `The picture has the ${MOST_EDGES} busiest of ${count(edges.length)} edges.`
      : edges.length === 0
        ? "The spec has no dependencies."
        : "";
    const heads = ["Dependency", "Deliveries", "Rollbacks", "Waited for", "Updates"];
    const cells = graph.flows.map((flow) => [
      h(
        "span",
        {},
        `${graph.nodes[flow.supplier].name}.${flow.output} → ${graph.nodes[flow.consumer].name}.${foldLabel(flow.input, flow.count)} `,
        muted(flow.manner),
      ),
      count(flow.reads),
      h("span", flow.rollbacks > 0 ? { class: "bad" } : {}, count(flow.rollbacks)),
      duration(flow.waiting),
      count(flow.updates),
    ]);
    rows.hidden = cells.length === 0;
    replace(rows, [table(heads, cells, 1)]);
  }
};
