// Each result as elements.

import { structuredPatch } from "diff";

import { type Child, button, counted, element } from "./dom";
import type { Explanation, Outcome, Problem, Repair } from "./protocol";

/** The files that a result may point into. */
export interface Places {
  testFile: string;
  modelFiles: string[];
  goTo: (file: string, line: number) => void;
}

/** Laying out more than this would hold up the page. */
const MOST_CHARACTERS = 100_000;
const LARGEST_PICTURE = 2_000_000;

/** The text, in which each `line 5` and `tso.chr:12` leads to its place. */
function linked(whole: string, places: Places): Child[] {
  const text = whole.length > MOST_CHARACTERS ? `${whole.slice(0, MOST_CHARACTERS)}…` : whole;
  const parts: Child[] = [];
  let done = 0;
  for (const match of text.matchAll(/(?:\bline|(?<=\()([\w .+-]{1,80}):) ?(\d+)/g)) {
    const file = match[1] ?? places.testFile;
    if (file !== places.testFile && !places.modelFiles.includes(file)) continue;
    const go = (): void => places.goTo(file, Number(match[2]));
    parts.push(text.slice(done, match.index), button({ class: "place" }, go, match[0]));
    done = match.index + match[0].length;
  }
  return [...parts, text.slice(done)];
}

/** As an image, in which nothing can run. */
function picture(svg: string, description: string): HTMLElement {
  if (svg.length > LARGEST_PICTURE) return element("p", {}, "The picture is too large to show.");
  const source = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  const save = element("a", { href: source, download: "execution.svg" }, "Save as SVG");
  // Drawing a large one takes some frames, which a hidden view should not cost.
  const image = element("img", { loading: "lazy", src: source, alt: description });
  return element("figure", {}, image, element("figcaption", {}, save));
}

export function explanationView({ text, svg }: Explanation, places: Places): Child[] {
  const description = `A picture of the execution. ${text.split("\n", 1).join()}`;
  const words = element("pre", { tabindex: "0" }, ...linked(text.trimEnd(), places));
  return [
    element("div", { class: "illustrated" }, svg !== null && picture(svg, description), words),
  ];
}

export function statesView(outcome: Outcome): Child[] {
  const { columns, states, stateCount, quantifier, log } = outcome;
  const mark = quantifier === "forall" ? "fails the condition" : "the outcome asked about";
  const row = ({ values, isAsked }: Outcome["states"][number]): Child =>
    element(
      "tr",
      isAsked ? { class: "asked" } : {},
      ...values.map((value) => element("td", {}, value)),
      element("td", { class: "mark" }, isAsked && `← ${mark}`),
    );
  const heading = (label: string): Child => element("th", { scope: "col" }, label);
  const table = element(
    "table",
    {},
    element("thead", {}, element("tr", {}, ...columns.map(heading), element("td", {}))),
    element("tbody", {}, ...states.map(row)),
  );
  const rest = states.length < stateCount ? `, of which ${states.length} are shown` : "";
  return [
    element("p", {}, `${counted(stateCount, "final state")}${rest}.`),
    states.length > 0 && element("div", { class: "scrolls", tabindex: "0" }, table),
    log !== null &&
      element("details", {}, element("summary", {}, "As herd7 prints it"), element("pre", {}, log)),
  ];
}

export function repairView(
  repair: Repair,
  before: string,
  places: Places,
  apply: (text: string) => void,
): Child[] {
  const summary = element("pre", { class: "wraps" }, ...linked(repair.summary.trimEnd(), places));
  const after = repair.text;
  if (after === null) return [summary];
  const kinds: Record<string, string> = { "+": "added", "-": "removed" };
  const line = (text: string): Child =>
    element("span", { class: kinds[text.charAt(0)] ?? "" }, text);
  // Without a last line end, the comparison would have a remark on that.
  const { hunks } = structuredPatch(
    "",
    "",
    `${before.trimEnd()}\n`,
    `${after.trimEnd()}\n`,
    "",
    "",
    { context: 2 },
  );
  return [
    summary,
    ...hunks.map(({ lines }) =>
      element("pre", { class: "diff", tabindex: "0" }, ...lines.map(line)),
    ),
    button({ class: "primary" }, () => apply(after), "Apply the repair"),
  ];
}

export function problemView(problem: Problem, places: Places): HTMLElement {
  const { kind, message, help, file, line } = problem;
  const titles: Partial<Record<Problem["kind"], string>> = {
    warning: "Warning",
    unsupported: "Not supported",
  };
  const where = file === places.testFile ? "test" : "model";
  const isShown = file !== null && (file === places.testFile || places.modelFiles.includes(file));
  const place =
    isShown && line !== null
      ? button({ class: "place" }, () => places.goTo(file, line), `${where}, line ${line}`)
      : null;
  return element(
    "div",
    { class: kind === "warning" ? "problem warning" : "problem" },
    element("p", {}, element("strong", {}, titles[kind] ?? "Error"), " ", place),
    element("p", {}, message),
    help !== null && element("p", { class: "note" }, help),
  );
}
