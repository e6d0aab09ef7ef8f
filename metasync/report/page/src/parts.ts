// The data that the program hands to the page. All times are in seconds.

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
/** Doubles in base 64. */
export type Column = string;

export interface Outcome {
  record: string;
  spec: string;
  status: string;
  message: string;
  digest: string;
  policy: string;
  started: string;
  version: string;
  /** The date of time zero in ISO 8601, and its zone, if the spec has them. */
  start?: string;
  timezone?: string;
  until: number;
  /** Of an overlaid run: when it and this one went their own ways, if one is a branch. */
  parting?: number;
  reached: number;
  wall: number;
  start_up: number;
  simulators: number;
  actions: number;
  updates: number;
  messages: number;
  rollbacks: number;
  restarts: number;
}

export interface Result {
  name: string;
  unit?: string;
  /** Absent if it was never written, or for the reason under `why`. */
  value?: Json;
  why?: string;
  /** If it sums up the results of copies: how many they are, and the first of them. */
  count?: number;
  copies?: Result[];
}

export interface CurveHead {
  name: string;
  item: string;
  unit: string;
  labels: string[];
  messages: boolean;
  updates: number;
  /** How many of the columns' numbers are this curve's. */
  points: number;
  /** Above zero if it was thinned. */
  slice: number;
}

export interface Plots {
  /** Every curve is complete up to this time. The reports of older versions lack it. */
  reached?: number;
  copiesLeftOut?: number;
  curves: CurveHead[];
  times: Column;
  values: Column;
}

/** A path, the paths of x and y, or shapes by name. */
export type Shapes = string | [string, string] | Record<string, Json>;

export interface LayerSpec {
  points?: Shapes;
  regions?: Shapes;
  outlines?: Shapes;
  lines?: Shapes;
  label?: string;
  color?: string;
  by?: string;
  colors?: Record<string, string>;
  range?: [number, number];
  shape?: string;
  size?: number;
  names?: boolean;
  floor?: string;
}

export type Box = [x0: number, y0: number, x1: number, y1: number];

export interface MapSpec {
  layers: LayerSpec[];
  floors?: string[];
  title?: string;
  unit?: string;
  extent?: Box;
  grid?: number;
  values?: string[] | null;
}

export interface Maps {
  maps: MapSpec[];
  tracks: { path: string; unit: string; things: [string, Json[]][]; times: Column }[];
  slice: number;
}

/** The dependencies that one entry of the spec makes between two members of the graph. */
export interface Flow {
  supplier: number;
  consumer: number;
  output: string;
  input: string;
  manner: string;
  count: number;
  updates: number;
  reads: number;
  rollbacks: number;
  waiting: number;
}

/** A simulator, or several copies of one. Its step is null if theirs differ. */
export interface Member {
  node: number;
  name: string;
  step: number | null;
  copies: number;
  actions: number;
}

export interface Graph {
  /** By node. */
  names: string[];
  members: Member[];
  /** Each has what its flows have in common. */
  entries: { output: string; input: string; manner: string; flows: Flow[] }[];
}

export interface Lane {
  name: string;
  /** The number of simulators that it stands for. */
  count: number;
  spans: Column;
  /** For copies: each activity's share in each of some equal slices, and the busiest copies. */
  shares?: Column;
  copies?: Lane[];
  /** Those for which it waited longest. */
  awaited: string[];
  marks: { restart: boolean; wall: number; undone: number; cause: string; count: number }[];
  totals: number[];
  checkpoints: number;
  critical: number;
}

export interface Timeline {
  wall: number;
  criticalPath: number;
  undoneEstimated: boolean;
  /** With the copies of one counted once. */
  simulators: number;
  names: string[];
  dependencies: string[];
  lanes: Lane[];
  checkpoints: Column;
}

export interface Decider {
  name: string;
  count: number;
  allowed: number;
  delayed: number;
  cheap: number;
  rollbacks: number;
  rows: Column;
  /** If it stands for copies: those that decided most often. */
  copies?: Decider[];
}

export interface Decisions {
  simulators: Decider[];
  slice: number;
}

export interface Bound {
  kind: "t_bound" | "n_updates" | "v_distance";
  limit: number | string;
  worst: number | string;
  /** It is one part of an `any`. */
  optional: boolean;
}

export interface Relaxed {
  from: string;
  to: string;
  rule: string;
  bounds: Bound[];
  violations: number;
}

export interface Relaxations {
  /** Each stands for `count` dependencies, of which `copies` came nearest to the bounds. */
  relaxed: (Relaxed & { count: number; copies: Relaxed[] })[];
  findings: string[];
}

export interface Parts {
  outcome: Outcome;
  results: Result[];
  maps: Maps;
  plots: Plots;
  graph: Graph;
  timeline: Timeline;
  decisions: Decisions;
  relaxations: Relaxations;
}

export type Failure = { error: string };

export function isFailure(part: object): part is Failure {
  return "error" in part;
}

export function decode(column: Column): Float64Array {
  const text = atob(column);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Float64Array(bytes.buffer);
}

/** A column that holds records, with their fields in the order of `fields`. */
export function decodeRows<Field extends string>(column: Column, fields: readonly Field[]) {
  const numbers = decode(column);
  const rows: Record<Field, number>[] = [];
  for (let at = 0; at < numbers.length;) {
    const row = {} as Record<Field, number>;
    for (const field of fields) row[field] = numbers[at++];
    rows.push(row);
  }
  return rows;
}

/** A part that is written into a page. */
export function embedded<Name extends keyof Parts>(page: Document, name: Name, prefix = "") {
  const text = page.getElementById(`part-${prefix}${name}`)?.textContent;
  return text ? (JSON.parse(text) as Parts[Name] | Failure) : undefined;
}

/** The number of leading elements, of `length` in rising order, that are at most `limit`. */
export function countUpTo(length: number, at: (index: number) => number, limit: number): number {
  let low = 0;
  for (let high = length; low < high;) {
    const middle = (low + high) >>> 1;
    if (at(middle) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
