// An outcome in a few words.

import { type Child, counted, element } from "./dom";
import type { Outcome } from "./protocol";

/** `found`: an execution has the outcome that the test asks about. `absent`: none has. */
export type Tone = "found" | "absent" | "neutral";

export interface Verdict {
  word: string;
  tone: Tone;
}

const ALLOWED: Verdict = { word: "allowed", tone: "found" };
const FORBIDDEN: Verdict = { word: "forbidden", tone: "absent" };
const CAN_FAIL: Verdict = { word: "can fail", tone: "found" };
const HOLDS: Verdict = { word: "always holds", tone: "absent" };

export function usualVerdicts(quantifier: Outcome["quantifier"]): Verdict[] {
  if (quantifier === "none") return [];
  return quantifier === "forall" ? [CAN_FAIL, HOLDS] : [ALLOWED, FORBIDDEN];
}

export function verdictOf(outcome: Outcome): Verdict {
  const { quantifier, observation } = outcome;
  if (outcome.isUndefined) return { word: "undefined", tone: "found" };
  if (outcome.flags.includes("assertion-failed")) return { word: "assertion fails", tone: "found" };
  if (outcome.executions === "0") return { word: "no execution", tone: "neutral" };
  if (quantifier === "none") return { word: counted(outcome.stateCount, "state"), tone: "neutral" };
  if (quantifier === "forall") return observation === "always" ? HOLDS : CAN_FAIL;
  return observation === "never" ? FORBIDDEN : ALLOWED;
}

export function headline(outcome: Outcome): Child[] {
  const { word, tone } = verdictOf(outcome);
  const { quantifier, condition, executions, positive } = outcome;
  const count = positive === "0" ? "none" : BigInt(positive).toLocaleString("en");
  const formula = element("code", {}, condition.slice(quantifier.length).trim());
  const flag = (name: string): Child => element("span", { class: "flag", title: "A flag" }, name);
  const note = (text: string): Child => element("p", { class: "note" }, text);
  return [
    element(
      "p",
      { class: "headline" },
      element("strong", { class: `badge ${tone}` }, word),
      element("span", {}, `${outcome.name} under `, element("b", {}, outcome.model)),
      ...outcome.flags.map(flag),
    ),
    quantifier === "none"
      ? element("p", {}, `${counted(executions, "execution")}. The test has no condition.`)
      : element("p", {}, formula, ` holds in ${count} of ${counted(executions, "execution")}.`),
    outcome.isUndefined && note("Some execution has undefined behaviour, such as a data race."),
    outcome.whyNone !== null && note(`Take care: ${outcome.whyNone}.`),
    outcome.isCutOff &&
      note(
        "A loop was cut off, so states may be missing. Verify needs no bound on a loop that waits.",
      ),
  ];
}
