// Keeps the page up with a run that `--watch` serves, and pauses or continues it.
import { button, checkbox, h } from "./dom";
import type { Outcome } from "./parts";
import type { Section } from "./sections";
import type { Context } from "./view";

interface Pulse {
  outcome: Outcome | null;
  /** As `metasync status` prints it. */
  activity: string;
  paused: boolean;
  ended: boolean;
}

/** While the run goes on, a section is drawn again no more often than this. */
const REDRAW_MS = 4000;

const page = Math.random().toString(36).slice(2);

async function ask(path: string, query = "", method = "GET"): Promise<Response> {
  const response = await fetch(`${path}?page=${page}&${query}`, { method });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

function isInView({ element }: Section): boolean {
  const { top, bottom } = element.getBoundingClientRect();
  return !document.hidden && bottom > 0 && top < innerHeight;
}

export class Watch {
  private paused = false;
  private began = Infinity;
  private fetching: Promise<void> | undefined;
  private readonly editions = new Map<Section, number>();
  private readonly drawnAt = new Map<Section, number>();
  private readonly control = button("Pause", () => void this.steer());
  private readonly progress = h("progress", { "aria-label": "Simulated time", value: 0 });
  private readonly activity = h("pre");
  private readonly eachCopy = checkbox(false, () => void this.takePulse("").catch(() => {}));
  private readonly panel = h(
    "div",
    {},
    this.progress,
    h(
      "details",
      {},
      h("summary", {}, "What each simulator is doing"),
      h("label", {}, this.eachCopy, " Each copy by itself"),
      this.activity,
    ),
  );
  private readonly notice = h("p", { class: "note", role: "alert" });

  constructor(
    header: HTMLElement,
    tools: HTMLElement,
    private readonly sections: Section[],
    private readonly context: Context,
    private readonly showStatus: (status?: string) => void,
  ) {
    tools.prepend(this.control);
    header.append(this.panel, this.notice);
    addEventListener("pagehide", () => navigator.sendBeacon(`goodbye?page=${page}`));
  }

  async follow(): Promise<void> {
    const MOST_FAILURES = 4;
    for (let failures = 0, query = ""; failures < MOST_FAILURES; query = "wait") {
      try {
        if (await this.takePulse(query)) return await this.finish();
        failures = 0;
        // A slow part must not hold up the pulse. If it fails, the next pulse tries it again.
        this.fetching ??= this.fetchParts(false)
          .catch(() => {})
          .finally(() => (this.fetching = undefined));
      } catch {
        failures++;
        await new Promise((resolve) => setTimeout(resolve, 500));
      }
    }
    this.close("The connection to the run is lost, so this page may be behind.");
    if (this.context.outcome?.status === "running") this.showStatus("disconnected");
  }

  /** True once the run has ended. */
  private async takePulse(query: string): Promise<boolean> {
    const { outcome, activity, paused, ended }: Pulse = await (
      await ask("pulse", this.eachCopy.checked ? `copies&${query}` : query)
    ).json();
    if (outcome && !ended) outcome.wall = this.wallNow(outcome.wall);
    this.context.outcome = outcome ?? undefined;
    this.paused = paused;
    this.control.textContent = paused ? "Continue" : "Pause";
    this.activity.textContent = activity;
    this.progress.value = outcome ? outcome.reached / outcome.until || 0 : 0;
    this.showStatus(paused ? "paused" : undefined);
    return ended;
  }

  /** The record's wall time stands still while no action is committed. */
  private wallNow(recorded: number): number {
    const now = performance.now() / 1000;
    this.began = Math.min(this.began, now - recorded);
    return now - this.began;
  }

  /** Making and drawing a part takes time from the run, so those out of sight can wait. */
  private async fetchParts(all: boolean): Promise<void> {
    for (const section of this.sections) {
      const edition = this.editions.get(section) ?? 0;
      if (!all && !isInView(section) && (edition > 0 || section.name === "relaxations")) continue;
      const age = performance.now() - (this.drawnAt.get(section) ?? -Infinity);
      if (!all && !this.paused && age < REDRAW_MS) continue;
      await this.fetchPart(section);
      // Otherwise an item could be plotted that the results still call not written.
      const results = this.sections.find(({ name }) => name === "results");
      if (section.name === "plots" && results) await this.fetchPart(results);
    }
  }

  private async fetchPart(section: Section): Promise<void> {
    const response = await ask(section.name, `edition=${this.editions.get(section) ?? 0}`);
    if (response.status === 204) return;
    const part: { edition: number; data: object } = await response.json();
    this.editions.set(section, part.edition);
    this.drawnAt.set(section, performance.now());
    section.show(part.data);
  }

  private async finish(): Promise<void> {
    await this.fetching;
    await this.fetchParts(true);
    // The server may go before it has answered.
    await ask("goodbye", "", "POST").catch(() => {});
    this.close("The run is over and its server has gone, so do not reload this page.");
  }

  private close(why: string): void {
    this.context.live = false;
    this.control.hidden = this.panel.hidden = true;
    this.notice.textContent = `${why} For one to keep: metasync report ${this.context.outcome?.record ?? "RUN"}`;
  }

  private async steer(): Promise<void> {
    try {
      await ask(this.paused ? "continue" : "pause", "", "POST");
      this.notice.textContent = "";
      await this.takePulse("");
    } catch (error) {
      if (this.context.live)
        this.notice.textContent = `That did not work: ${error instanceof Error ? error.message : error}`;
    }
  }
}
