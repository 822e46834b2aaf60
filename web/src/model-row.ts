// The test's verdict under each bundled model that takes it.

import { button, byId, element, fill } from "./dom";
import type { Outcome, Reply } from "./protocol";
import { type Verdict, usualVerdicts, verdictOf } from "./verdict";

const PENDING: Verdict = { word: "not yet known", tone: "neutral" };

export class ModelRow {
  private readonly row = byId("models", HTMLElement);
  private readonly legend = byId("legend", HTMLElement);
  /** The two verdicts that the legend names. A chip spells out any other. */
  private usual: Verdict[] = [];
  private chips = new Map<string, HTMLButtonElement>();

  constructor(private readonly onPick: (name: string) => void) {}

  /** Keeps the chips that it has, so that neither the focus nor the layout jumps. */
  list(names: string[]): void {
    if (names.join() === [...this.chips.keys()].join()) return;
    const chip = (name: string): HTMLButtonElement =>
      this.chips.get(name) ?? button({ "data-model": name }, () => this.onPick(name));
    this.chips = new Map(names.map((name) => [name, chip(name)]));
    for (const name of names) this.label(name, PENDING, "");
    fill(this.row, [...this.chips.values()]);
  }

  markStale(): void {
    for (const chip of this.chips.values()) chip.classList.add("stale");
  }

  markCurrent(current: string | null): void {
    for (const [name, chip] of this.chips)
      chip.setAttribute("aria-pressed", String(name === current));
  }

  markStopped(): void {
    for (const [name, chip] of this.chips) {
      if (chip.matches(".stale")) this.label(name, { word: "stopped", tone: "neutral" }, "");
    }
  }

  show(name: string, reply: Reply<Outcome>): void {
    if ("result" in reply) {
      this.usual = usualVerdicts(reply.result.quantifier);
      fill(
        this.legend,
        this.usual.map(({ word, tone }) => element("span", { class: tone }, word)),
      );
      const remarks = reply.result.flags.concat(reply.result.isCutOff ? "a loop was cut off" : []);
      return this.label(name, verdictOf(reply.result), remarks.join(", "));
    }
    const word = reply.problem.kind === "timeout" ? "too slow" : "refused";
    this.label(name, { word, tone: "neutral" }, reply.problem.message);
  }

  private label(name: string, verdict: Verdict, detail: string): void {
    const chip = this.chips.get(name);
    if (chip === undefined) return;
    const isPlain = verdict === PENDING || this.usual.includes(verdict);
    fill(chip, [element("b", {}, name), !isPlain && ` ${verdict.word}`]);
    chip.className = `chip ${verdict.tone}`;
    chip.ariaLabel = `${name}: ${verdict.word}`;
    chip.title = detail === "" ? chip.ariaLabel : `${chip.ariaLabel} (${detail})`;
  }
}
