// The top of the page: how the run ended, and its headline results.
import { moment } from "./dates";
import { h, muted, note, replace, scroller, table } from "./dom";
import type { Child } from "./dom";
import { Folds } from "./folds";
import { count, duration, instant, inWords, isObject } from "./format";
import type { Json, Outcome, Result } from "./parts";
import { overlayName } from "./view";
import type { Context, View } from "./view";

/** A long name breaks after a dot, if it can. */
const breakable = (name: string) => name.split(/(?<=\.)/).flatMap((part) => [part, h("wbr")]);

const fact = (name: string, ...value: Child[]) =>
  h("div", {}, h("dt", {}, ...breakable(name)), h("dd", {}, ...value));

function facts(outcome: Outcome): HTMLElement {
  const { reached, until } = outcome;
  return h(
    "dl",
    { class: "facts" },
    fact("Simulated", instant(reached), reached < until && ` of ${instant(until)}`),
    ...(outcome.start
      ? [fact("Dates", `${moment(outcome, 0)} to ${moment(outcome, reached)}`)]
      : []),
    fact("Wall time", duration(outcome.wall)),
    fact("Policy", outcome.policy),
    fact("Actions", count(outcome.actions)),
    fact("Updates", count(outcome.updates)),
    fact("Rollbacks", count(outcome.rollbacks)),
    fact("Restarts", count(outcome.restarts)),
    fact(outcome.status === "finished" ? "Digest" : "Digest so far", h("code", {}, outcome.digest)),
  );
}

/** Gives the function that brings the header up to date. `status` overrides the record's. */
export function header(parent: HTMLElement, context: Context, tools: HTMLElement) {
  const title = h("h1", {}, "metasync");
  const badge = h("span", { class: "status", role: "status" });
  const details = h("div");
  parent.append(h("div", { class: "row" }, title, badge, tools), details);
  return (status = context.outcome?.status ?? "starting") => {
    const { outcome, overlay } = context;
    if (badge.textContent !== status) badge.textContent = status;
    badge.setAttribute("class", "status");
    if (["finished", "running", "failed"].includes(status)) badge.classList.add(status);
    if (!outcome) return;
    title.textContent = outcome.record;
    document.title = `${outcome.record}: ${status}`;
    const same = overlay?.outcome.digest === outcome.digest;
    replace(details, [
      note(`${outcome.spec}, started ${outcome.started} UTC with metasync ${outcome.version}`),
      outcome.message !== "" &&
        h("pre", status === "finished" ? {} : { class: "fault" }, outcome.message),
      facts(outcome),
      overlay &&
        h(
          "p",
          {},
          `Overlaid with ${overlayName(context)} (${overlay.outcome.status}), which has `,
          h("b", {}, same ? "the same history" : "another history"),
          overlay.outcome.parting === undefined
            ? ":"
            : `. They branch at ${moment(outcome, overlay.outcome.parting)}:`,
        ),
      overlay && facts(overlay.outcome),
    ]);
  };
}

function isTabular(value: Json | undefined): value is Json[] | Record<string, Json> {
  if (Array.isArray(value))
    return value.length > 4 || value.some((element) => typeof element === "object");
  return isObject(value) && Object.keys(value).length > 0;
}

function plainly({ value, unit, why }: Result): string {
  if (value === undefined) return why ?? "not written";
  return typeof value === "object" && value !== null && Object.keys(value).length === 0
    ? "none"
    : inWords(value, unit);
}

function tableOf(value: Json[] | Record<string, Json>, unit = ""): HTMLElement {
  const entries = Object.entries(value);
  const keyed = (key: string, cells: string[]) => (Array.isArray(value) ? cells : [key, ...cells]);
  const objects = entries.map(([, member]) => member).filter(isObject);
  const heads = [...new Set(objects.flatMap(Object.keys))];
  if (objects.length < entries.length || heads.length > 20)
    return table(
      [],
      entries.map(([key, member]) => keyed(key, [inWords(member, unit)])),
      1,
    );
  const cells = (member: Record<string, Json>) =>
    heads.map((head) => (Object.hasOwn(member, head) ? inWords(member[head] ?? "–", unit) : ""));
  return table(
    keyed("", heads),
    entries.map(([key], i) => keyed(key, cells(objects[i]))),
    1,
  );
}

function foldOf(result: Result, folds: Folds, other: string | undefined): HTMLElement {
  const { name, copies = [], count: all = 0 } = result;
  const box = scroller(name);
  if (folds.isOpen(name))
    box.append(
      table(
        [],
        copies.map((copy) => [copy.name, plainly(copy)]),
        1,
      ),
    );
  return h(
    "div",
    {},
    h("h3", {}, folds.button(name, name)),
    h("div", {}, plainly(result)),
    other !== undefined && h("div", { class: "muted" }, other),
    folds.isOpen(name) && box,
    folds.isOpen(name) &&
      copies.length < all &&
      note(`These are the first ${count(copies.length)}; metasync export has all.`),
  );
}

export const resultsView: View<Result[]> = (body, context) => {
  let shown = "";
  let results: Result[] = [];
  const folds = new Folds(body, show);
  return (data) => {
    const showing = JSON.stringify([data, context.overlay?.results]);
    if (showing === shown) return;
    shown = showing;
    results = data;
    folds.keepingFocus(show);
  };

  function show() {
    const others = context.overlay?.results;
    const figures = h("dl", { class: "figures" });
    const tables = h("div", { class: "tables" });
    const addTable = (title: string, result: Result) => {
      const box = scroller(title);
      box.append(isTabular(result.value) ? tableOf(result.value, result.unit) : plainly(result));
      tables.append(h("div", {}, h("h3", {}, title), box));
    };
    for (const result of results) {
      const other = others?.find(({ name }) => name === result.name);
      const where = `in ${overlayName(context)}`;
      if (result.copies) {
        tables.append(foldOf(result, folds, other && `${plainly(other)} ${where}`));
      } else if (isTabular(result.value)) {
        addTable(result.name, result);
        if (other) addTable(`${result.name} ${where}`, other);
      } else {
        const value = result.value === undefined ? muted(plainly(result)) : plainly(result);
        figures.append(
          fact(
            result.name,
            value,
            other && h("div", { class: "muted" }, `${plainly(other)} ${where}`),
          ),
        );
      }
    }
    const hint =
      "The spec marks no headline results. Items listed under its key results appear here.";
    replace(body, results.length > 0 ? [figures, tables] : [note(hint)]);
  }
};
