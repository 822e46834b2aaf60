// The four views of a result, one at a time, with the keys that a list of tabs has.

import { type Child, byId, fill } from "./dom";
import { VIEWS, type View } from "./link";
import type { Tone } from "./verdict";

export class Tabs {
  current: View = "explain";

  constructor(onSelect: () => void) {
    const choose = (view: View): void => {
      this.select(view);
      tab(view).focus();
      onSelect();
    };
    VIEWS.forEach((view, at) => {
      tab(view).addEventListener("click", () => choose(view));
      tab(view).addEventListener("keydown", (event) => {
        const moves: Record<string, number> = {
          ArrowLeft: at - 1,
          ArrowRight: at + 1,
          Home: 0,
          End: -1,
        };
        const next = VIEWS.at((moves[event.key] ?? at) % VIEWS.length);
        if (next === undefined || next === view) return;
        event.preventDefault();
        choose(next);
      });
    });
  }

  select(chosen: View): void {
    this.current = chosen;
    for (const view of VIEWS) {
      tab(view).setAttribute("aria-selected", String(view === chosen));
      tab(view).tabIndex = view === chosen ? 0 : -1;
      panel(view).hidden = view !== chosen;
    }
  }

  /** What is shown belongs to an earlier text, until `show` replaces it. */
  markStale(): void {
    for (const view of VIEWS) {
      panel(view).setAttribute("aria-busy", "true");
      summary(view).classList.add("stale");
    }
    // The repair of an earlier text would undo what has been typed since.
    content("repair").inert = true;
  }

  /** No new results will come. The old ones stay, faded, so that the page does not jump at each typo. */
  retire(): void {
    for (const view of VIEWS) {
      panel(view).setAttribute("aria-busy", "false");
      content(view).classList.add("stale");
      content(view).inert = true;
    }
  }

  isStale(view: View): boolean {
    return panel(view).getAttribute("aria-busy") === "true";
  }

  /** `word` stands in the tab, beside its title. */
  show(view: View, children: Child[], word = "", tone: Tone = "neutral"): void {
    fill(content(view), children);
    content(view).classList.remove("stale");
    content(view).inert = false;
    panel(view).setAttribute("aria-busy", "false");
    summary(view).textContent = word;
    summary(view).className = `summary ${tone}`;
  }
}

function tab(view: View): HTMLElement {
  return byId(`${view}-tab`, HTMLButtonElement);
}

function summary(view: View): HTMLElement {
  return byId(`${view}-summary`, HTMLElement);
}

function panel(view: View): HTMLElement {
  return byId(`${view}-panel`, HTMLElement);
}

function content(view: View): HTMLElement {
  return byId(`${view}-content`, HTMLElement);
}
