// The copies of a simulator share one row or node, until the reader opens it.
import { button } from "./dom";
import { count } from "./format";

export const foldLabel = (name: string, copies: number) =>
  copies > 1 ? `${name} × ${count(copies)}` : name;

/** Which folds of one section are open. `redraw` shows the section again. */
export class Folds {
  private readonly opened = new Set<string>();

  constructor(
    private readonly body: HTMLElement,
    private readonly redraw: () => void,
  ) {}

  isOpen(name: string): boolean {
    return this.opened.has(name);
  }

  toggle(name: string): void {
    if (!this.opened.delete(name)) this.opened.add(name);
    this.keepingFocus(this.redraw);
  }

  button(name: string, label: string): HTMLElement {
    return button(label, () => this.toggle(name), {
      class: "fold",
      "aria-expanded": String(this.isOpen(name)),
      "data-fold": name,
    });
  }

  /** Drawing replaces the buttons, one of which may have the keyboard's focus. */
  keepingFocus(draw: () => void): void {
    const buttons = () => [...this.body.querySelectorAll<HTMLElement>("button[data-fold]")];
    const focused = buttons().find((one) => one === document.activeElement)?.dataset.fold;
    draw();
    if (focused !== undefined)
      buttons()
        .find(({ dataset }) => dataset.fold === focused)
        ?.focus({ preventScroll: true });
  }
}
