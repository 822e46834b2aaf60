// Ties the editors, the results and the link together.

import { byId, element, fill } from "./dom";
import { Editor } from "./editor";
import { EXAMPLES, type Example, FIRST_EXAMPLE } from "./examples";
import { languageOfTest } from "./languages";
import { type State, decode, encode, loopBound } from "./link";
import { ModelPane } from "./model-pane";
import { ModelRow } from "./model-row";
import type { Catalogue, Reading } from "./protocol";
import { type Lanes, ResultsPane } from "./results";
import { Tabs } from "./tabs";
import type { Places } from "./views";

/** Browsers limit how often a page may rewrite its address. */
const LINK_DELAY_MILLISECONDS = 400;
const NOTICE_MILLISECONDS = 6000;

export class Playground {
  private readonly examples = byId("example", HTMLSelectElement);
  private readonly unroll = byId("unroll", HTMLInputElement);
  private readonly derivations = byId("derivations", HTMLInputElement);
  private readonly tabs = new Tabs(() => this.saveSoon());
  private readonly test: Editor;
  private readonly model: ModelPane;
  private readonly results: ResultsPane;
  /** That of the last test that could be read. It is `null` after one is loaded with its model. */
  private dialect: string | null = null;
  private linkTimer: number | undefined;
  private noticeTimer: number | undefined;

  constructor(lanes: Lanes, catalogue: Catalogue) {
    const refresh = (): void => this.refresh();
    const box = byId("test-editor", HTMLElement);
    this.test = new Editor(box, { label: "Test", languageOf: languageOfTest, onEdit: refresh });
    this.model = new ModelPane(catalogue, refresh);
    this.results = new ResultsPane(
      lanes,
      this.tabs,
      new ModelRow((name) => this.model.pick(name)),
      {
        places: () => this.places(),
        onRead: (reading) => this.follow(reading),
        showProblems: (problems) => {
          this.test.showProblems(problems.filter((problem) => problem.file === this.testFile));
          this.model.showProblems(problems);
        },
        applyRepair: (text) => this.test.change(text),
      },
    );
    this.listExamples();
    this.unroll.addEventListener("input", refresh);
    this.derivations.addEventListener("change", refresh);
    byId("again", HTMLButtonElement).addEventListener("click", refresh);
    byId("stop", HTMLButtonElement).addEventListener("click", () => this.results.stop());
    byId("share", HTMLButtonElement).addEventListener("click", () => void this.share());
    window.addEventListener("hashchange", () => void this.openLink());
    window.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && !event.defaultPrevented) this.results.stop();
    });
  }

  /** Shows what the address holds, or else the first example. */
  async openLink(): Promise<void> {
    const fragment = location.hash;
    const state = await decode(fragment);
    if (state !== null && this.model.knows(state.model)) return this.load(state);
    if (fragment !== "") this.notify("This link is damaged or cut short, so here is an example.");
    this.loadExample(FIRST_EXAMPLE);
  }

  private get testFile(): string {
    return `test.${this.test.language}`;
  }

  private get state(): State {
    return {
      test: this.test.text,
      model: this.model.state,
      view: this.tabs.current,
      unroll: loopBound(this.unroll.valueAsNumber),
      derivations: this.derivations.checked,
    };
  }

  private load({ test, model, view, unroll, derivations }: State): void {
    this.test.load(test);
    this.model.load(model);
    this.tabs.select(view);
    this.unroll.value = unroll === null ? "" : String(unroll);
    this.derivations.checked = derivations;
    this.dialect = null;
    this.refresh();
  }

  private loadExample({ text, model, view }: Example): void {
    const { state } = this;
    // Whoever has written a model wants to try it on the examples.
    const chosen = "text" in state.model && state.test !== "" ? state.model : { bundled: model };
    this.load({ ...state, test: text, model: chosen, view: view ?? "explain", unroll: null });
  }

  private listExamples(): void {
    const option = ({ title }: Example): HTMLElement => element("option", { value: title }, title);
    fill(this.examples, [
      element("option", { value: "", hidden: "" }, "Your own"),
      ...EXAMPLES.map(([label, examples]) =>
        element("optgroup", { label }, ...examples.map(option)),
      ),
    ]);
    this.examples.addEventListener("change", () => {
      const example = findExample((it) => it.title === this.examples.value);
      if (example !== undefined) this.loadExample(example);
    });
  }

  private refresh(): void {
    const { test: text, unroll, derivations } = this.state;
    this.examples.value = findExample((it) => it.text === text)?.title ?? "";
    const test = { name: this.testFile, text };
    this.results.start({ test, model: this.model.choice, unroll, derivations, seconds: null });
    this.saveSoon();
  }

  /** A test of another architecture, once pasted, brings its own model in place of a bundled one. */
  private follow({ test, included }: Reading): void {
    this.model.setIncluded(included);
    if (test === null) return;
    const hasChanged = this.dialect !== null && this.dialect !== test.dialect;
    this.dialect = test.dialect;
    const current = this.model.bundledName;
    if (
      hasChanged &&
      current !== null &&
      test.defaultModel !== null &&
      test.defaultModel !== current
    ) {
      this.notify(`The model is now ${test.defaultModel}, the usual one for this kind of test.`);
      this.model.pick(test.defaultModel);
    }
  }

  private places(): Places {
    const { testFile } = this;
    const goTo = (file: string, line: number): void =>
      file === testFile ? this.test.goToLine(line) : this.model.goTo(file, line);
    return { testFile, modelFiles: this.model.fileNames, goTo };
  }

  private saveSoon(): void {
    window.clearTimeout(this.linkTimer);
    this.linkTimer = window.setTimeout(() => void this.save(), LINK_DELAY_MILLISECONDS);
  }

  private async save(): Promise<void> {
    history.replaceState(null, "", await encode(this.state));
  }

  private async share(): Promise<void> {
    await this.save();
    try {
      await navigator.clipboard.writeText(location.href);
      this.notify("Link copied. It holds the test and the model.");
    } catch {
      this.notify("The address bar has the link. It holds the test and the model.");
    }
  }

  private notify(text: string): void {
    const notice = byId("notice", HTMLElement);
    notice.textContent = text;
    window.clearTimeout(this.noticeTimer);
    this.noticeTimer = window.setTimeout(() => notice.replaceChildren(), NOTICE_MILLISECONDS);
  }
}

function findExample(isIt: (example: Example) => boolean): Example | undefined {
  return EXAMPLES.flatMap(([, examples]) => examples).find(isIt);
}
