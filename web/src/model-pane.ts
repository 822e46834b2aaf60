// The model: a list to pick from, its text, and the files that it includes.

import { button, byId, element, fill } from "./dom";
import { Editor } from "./editor";
import { OWN_MODELS } from "./examples";
import { languageOfModel } from "./languages";
import type { State } from "./link";
import type { Catalogue, ModelChoice, Problem, TextFile } from "./protocol";

const CUSTOM = "custom";

export class ModelPane {
  private readonly pane = byId("model-pane", HTMLElement);
  private readonly select = byId("model", HTMLSelectElement);
  private readonly toggle = byId("show-rules", HTMLButtonElement);
  private readonly tabs = byId("model-files", HTMLElement);
  private readonly ownBox = byId("model-editor", HTMLElement);
  private readonly includedBox = byId("included-viewer", HTMLElement);
  private readonly editor: Editor;
  private readonly viewer: Editor;
  private readonly bundled: Map<string, string>;
  private readonly customOption = element("option", { value: CUSTOM, hidden: "" }, CUSTOM);
  /** The user's last text, which stays in the list while a bundled model is looked at. */
  private customText = "";
  private included: TextFile[] = [];

  constructor(
    catalogue: Catalogue,
    private readonly onChange: () => void,
  ) {
    const models = catalogue.kinds.flatMap((kind) => kind.models);
    this.bundled = new Map(models.map(({ name, text }) => [name, text]));
    const languageOf = languageOfModel;
    this.editor = new Editor(this.ownBox, {
      label: "Model",
      languageOf,
      onEdit: () => this.edited(),
    });
    this.viewer = new Editor(this.includedBox, { label: "Included file, read-only", languageOf });
    const group = (label: string, names: string[]): HTMLElement =>
      element("optgroup", { label }, ...names.map((value) => element("option", { value }, value)));
    fill(this.select, [
      this.customOption,
      ...catalogue.kinds.map((kind) =>
        group(
          kind.title,
          kind.models.map((it) => it.name),
        ),
      ),
      group("Start your own", [...OWN_MODELS.keys()]),
    ]);
    this.select.addEventListener("change", () => this.pick(this.select.value));
    this.toggle.addEventListener("click", () => this.open(!this.pane.classList.contains("open")));
  }

  get state(): State["model"] {
    return this.bundledName === null ? { text: this.editor.text } : { bundled: this.bundledName };
  }

  get choice(): ModelChoice {
    const { state } = this;
    return "text" in state ? { file: { name: this.fileName, text: state.text } } : state;
  }

  get bundledName(): string | null {
    return this.bundled.has(this.select.value) ? this.select.value : null;
  }

  get fileName(): string {
    return `${this.bundledName ?? CUSTOM}.${this.editor.language}`;
  }

  /** Every file that an explanation can point into. */
  get fileNames(): string[] {
    return [this.fileName, ...this.included.map((file) => file.name)];
  }

  knows(state: State["model"]): boolean {
    return "text" in state || this.bundled.has(state.bundled);
  }

  load(state: State["model"]): void {
    this.editor.load("text" in state ? state.text : (this.bundled.get(state.bundled) ?? ""));
    this.follow();
    this.show(null);
  }

  /** As if the user had picked it from the list. */
  pick(name: string): void {
    const text = OWN_MODELS.get(name) ?? this.customText;
    this.load(this.bundled.has(name) ? { bundled: name } : { text });
    this.onChange();
  }

  setIncluded(files: TextFile[]): void {
    const names = [this.fileName, ...files.map((file) => file.name)];
    this.included = files;
    if (names.join() === Array.from(this.tabs.children, (tab) => tab.textContent).join()) return;
    const tab = (name: string): HTMLElement => button({}, () => this.show(name), name);
    fill(this.tabs, names.map(tab));
    this.show(null);
  }

  showProblems(problems: Problem[]): void {
    this.editor.showProblems(problems.filter((problem) => problem.file === this.fileName));
  }

  goTo(file: string, line: number): void {
    this.open(true);
    this.show(file).goToLine(line);
  }

  private edited(): void {
    this.follow();
    this.onChange();
  }

  /** Sets the list to the model that the text is. */
  private follow(): void {
    const { text } = this.editor;
    this.select.value = [...this.bundled].find(([, its]) => its === text)?.[0] ?? CUSTOM;
    if (this.select.value !== CUSTOM) return;
    this.customText = text;
    this.customOption.hidden = false;
  }

  /** Shows an included file, or else the model's own. */
  private show(name: string | null): Editor {
    const file = this.included.find((it) => it.name === name);
    this.ownBox.hidden = file !== undefined;
    this.includedBox.hidden = file === undefined;
    if (file !== undefined) this.viewer.load(file.text);
    for (const tab of this.tabs.children) {
      tab.setAttribute("aria-pressed", String(tab.textContent === (file?.name ?? this.fileName)));
    }
    return file === undefined ? this.editor : this.viewer;
  }

  /** Only a narrow page folds the rules away. */
  private open(isOpen: boolean): void {
    this.pane.classList.toggle("open", isOpen);
    this.toggle.setAttribute("aria-expanded", String(isOpen));
  }
}
