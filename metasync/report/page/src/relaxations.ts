// Each relaxation's worst case against its bound.
import { h, muted, note, replace, scroller, tinted } from "./dom";
import type { Child } from "./dom";
import { foldLabel, Folds } from "./folds";
import { count, counted, instant, number } from "./format";
import type { Bound, Relaxations, Relaxed } from "./parts";
import type { View } from "./view";

const MEASURES = {
  t_bound: { name: "staleness", format: instant },
  n_updates: { name: "missed updates", format: number },
  v_distance: { name: "distance", format: (value: number) => number(value, 4) },
};

function gauge({ kind, limit, worst, optional }: Bound): HTMLElement {
  const [seen, allowed] = [Number(worst), Number(limit)];
  const { name, format } = MEASURES[kind];
  const bar = tinted(h("span"), seen <= allowed ? "blue" : optional ? "orange" : "red");
  bar.style.width = `${seen > allowed ? 100 : (100 * seen) / allowed || 0}%`;
  return h(
    "div",
    {},
    h("span", { class: "gauge" }, bar),
    `${name} `,
    h("b", {}, format(seen)),
    ` of ${format(allowed)}`,
    seen > allowed && optional && muted(", while another bound held"),
  );
}

function entry(head: Child, { rule, bounds, violations }: Relaxed): HTMLElement {
  return h(
    "li",
    {},
    h("div", {}, head, " ", muted(rule)),
    h(
      "div",
      {},
      ...bounds.map(gauge),
      violations > 0 && h("div", { class: "bad" }, counted(violations, "violation")),
    ),
  );
}

const arrow = ({ from, to }: Relaxed) => `${from} → ${to}`;

export const relaxationsView: View<Relaxations> = (body) => {
  const rows = scroller("Relaxations");
  const [remark, faults] = [note(), h("pre", { class: "fault" })];
  body.append(rows, faults, remark);
  let shown: Relaxations;
  const folds = new Folds(body, show);
  return (data) => {
    shown = data;
    folds.keepingFocus(show);
  };

  function show() {
    const { relaxed, findings } = shown;
    const entries = relaxed.flatMap((one) => {
      if (one.count === 1) return [entry(arrow(one), one)];
      const key = `${arrow(one)} ${one.rule}`;
      const head = entry(folds.button(key, foldLabel(arrow(one), one.count)), one);
      if (!folds.isOpen(key)) return [head];
      const rest = one.count - one.copies.length;
      return [
        head,
        ...one.copies.map((copy) => entry(h("span", { class: "copy" }, arrow(copy)), copy)),
        rest > 0 && h("li", {}, muted(`and ${count(rest)} that came no nearer to a bound`)),
      ];
    });
    rows.hidden = relaxed.length === 0;
    replace(rows, [h("ul", { class: "relaxed" }, ...entries)]);
    faults.textContent = findings.join("\n");
    remark.textContent = rows.hidden
      ? "Every dependency of this run is exact."
      : `The worst that any action of the consumer saw, against the bound. A distance is in the supplier's unit.${findings.length > 0 ? "" : " The audit found no violation."}`;
  }
};
