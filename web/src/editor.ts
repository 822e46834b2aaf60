// A CodeMirror editor that follows the language of its text, and shows problems at their place.

import { defaultKeymap, history, historyKeymap, isolateHistory } from "@codemirror/commands";
import { HighlightStyle, bracketMatching, syntaxHighlighting } from "@codemirror/language";
import { type Diagnostic, lintKeymap, setDiagnostics } from "@codemirror/lint";
import { highlightSelectionMatches, searchKeymap } from "@codemirror/search";
import { Annotation, Compartment, EditorState, type Extension } from "@codemirror/state";
import { EditorView, highlightActiveLine, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";

import { HIGHLIGHTERS, type Language } from "./languages";
import type { Problem } from "./protocol";

const COLOURS = HighlightStyle.define([
  { tag: tags.comment, class: "token-comment" },
  { tag: [tags.keyword, tags.operator], class: "token-keyword" },
  { tag: tags.modifier, class: "token-modifier" },
  { tag: tags.propertyName, class: "token-name" },
  { tag: tags.typeName, class: "token-place" },
  { tag: [tags.number, tags.string], class: "token-constant" },
]);

/** The columns of a litmus test's table would not survive wrapping. */
const MODES: Record<Language, Extension> = {
  yaml: [HIGHLIGHTERS.yaml, EditorView.lineWrapping],
  litmus: HIGHLIGHTERS.litmus,
  c: HIGHLIGHTERS.litmus,
  chr: [HIGHLIGHTERS.chr, EditorView.lineWrapping],
  cat: [HIGHLIGHTERS.cat, EditorView.lineWrapping],
};

/** Marks a change that the page made, and not the user. */
const FROM_PAGE = Annotation.define<true>();

interface Options {
  label: string;
  languageOf: (text: string) => Language;
  /** Without it, the text cannot be edited. */
  onEdit?: () => void;
}

export class Editor {
  private readonly view: EditorView;
  private readonly mode = new Compartment();

  constructor(
    parent: HTMLElement,
    private readonly options: Options,
  ) {
    this.view = new EditorView({ parent, extensions: this.extensions() });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  get language(): Language {
    return this.options.languageOf(this.text);
  }

  /** Puts another text in its place, in a step that can be undone. */
  load(text: string): void {
    if (text === this.text) return;
    this.view.dispatch({
      changes: { from: 0, to: this.view.state.doc.length, insert: text },
      selection: { anchor: 0 },
      scrollIntoView: this.view.scrollDOM.scrollTop > 0,
      annotations: [FROM_PAGE.of(true), isolateHistory.of("full")],
    });
  }

  /** Edits it into `text` as the user might have, and selects what has changed. */
  change(text: string): void {
    const old = this.text;
    let [from, kept] = [0, 0];
    const shorter = Math.min(old.length, text.length);
    while (from < shorter && old[from] === text[from]) from++;
    while (from + kept < shorter && old.at(-1 - kept) === text.at(-1 - kept)) kept++;
    this.view.dispatch({
      changes: { from, to: old.length - kept, insert: text.slice(from, text.length - kept) },
      selection: { anchor: from, head: text.length - kept },
      scrollIntoView: true,
      annotations: isolateHistory.of("full"),
    });
    this.view.focus();
  }

  goToLine(number: number): void {
    const { doc } = this.view.state;
    const line = doc.line(Math.max(1, Math.min(number, doc.lines)));
    this.view.dom.scrollIntoView({ block: "nearest" });
    this.view.dispatch({
      selection: { anchor: line.to, head: line.from },
      effects: EditorView.scrollIntoView(line.from, { y: "nearest", yMargin: 60 }),
    });
    this.view.focus();
  }

  showProblems(problems: Problem[]): void {
    const within = (offset: number): number => Math.min(offset, this.view.state.doc.length);
    const diagnostics = problems.flatMap(({ kind, message, help, range }): Diagnostic[] => {
      if (range === null) return [];
      const severity = kind === "warning" ? "warning" : "error";
      const text = help === null ? message : `${message}\n${help}`;
      return [{ from: within(range[0]), to: within(range[1]), severity, message: text }];
    });
    this.view.dispatch(setDiagnostics(this.view.state, diagnostics));
  }

  private extensions(): Extension {
    const { label, languageOf, onEdit } = this.options;
    return [
      lineNumbers(),
      history(),
      bracketMatching(),
      highlightActiveLine(),
      highlightSelectionMatches({ wholeWords: true }),
      syntaxHighlighting(COLOURS),
      keymap.of([...defaultKeymap, ...historyKeymap, ...searchKeymap, ...lintKeymap]),
      EditorView.contentAttributes.of({ "aria-label": label }),
      EditorState.readOnly.of(onEdit === undefined),
      this.mode.of([]),
      EditorState.transactionExtender.of((transaction) => {
        if (!transaction.docChanged) return null;
        const wanted = MODES[languageOf(transaction.newDoc.toString())];
        const isSet = wanted === this.mode.get(transaction.startState);
        return isSet ? null : { effects: this.mode.reconfigure(wanted) };
      }),
      EditorView.updateListener.of(({ transactions }) => {
        if (transactions.some((it) => it.docChanged && !it.annotation(FROM_PAGE))) onEdit?.();
      }),
    ];
  }
}
