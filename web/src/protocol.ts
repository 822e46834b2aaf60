// What the page and the library say to each other. `src/playground/` has the other side.

export interface TextFile {
  name: string;
  text: string;
}

/** A bundled model goes by its name alone. */
export type ModelChoice = { bundled: string } | { file: TextFile };

export interface Question {
  test: TextFile;
  model: ModelChoice;
  /** How often a loop's body may run, if the user says. */
  unroll: number | null;
  /** Whether an explanation has its derivations, rule by rule. */
  derivations: boolean;
  seconds: number | null;
}

/** An error or a warning. Its range counts UTF-16 code units in its file. */
export interface Problem {
  kind: "input" | "unsupported" | "limit" | "timeout" | "warning";
  message: string;
  help: string | null;
  file: string | null;
  line: number | null;
  range: [number, number] | null;
}

export interface Catalogue {
  kinds: { title: string; models: { name: string; text: string }[] }[];
}

export interface Reading {
  test: { dialect: string; defaultModel: string | null } | null;
  /** The other files that the model's rules come from. */
  included: TextFile[];
  problems: Problem[];
}

export interface Outcome {
  name: string;
  model: string;
  condition: string;
  /** `none` if the test asks nothing. */
  quantifier: "exists" | "~exists" | "forall" | "none";
  observation: "never" | "sometimes" | "always";
  /** Counts may be too large for a number. */
  positive: string;
  executions: string;
  flags: string[];
  isUndefined: boolean;
  isCutOff: boolean;
  whyNone: string | null;
  stateCount: number;
  columns: string[];
  /** A few hundred at most. If that is not all, those that the test asks about come first. */
  states: { values: string[]; isAsked: boolean }[];
  log: string | null;
}

export interface Explanation {
  text: string;
  svg: string | null;
}

export interface Verification extends Explanation {
  conclusion: "holds" | "violated" | "unknown";
}

export interface Repair {
  verdict: "repaired" | "unchanged" | "impossible";
  summary: string;
  /** The repaired test. */
  text: string | null;
}

/** The result of each job. */
export interface Results {
  read: Reading;
  run: Outcome;
  explain: Explanation;
  verify: Verification;
  repair: Repair;
  /** The bundled models that take the test. */
  fitting: string[];
}

export type Job = keyof Results;

export type Reply<T> = { result: T } | { problem: Problem };

export type Request = { job: "catalogue" } | ({ job: Job } & Question);
