// Works out every result for one state of the editors, and shows each as it comes.
//
// There are four lanes, so that no long job holds up another kind: `verify` may be quick where
// listing the states is not. Two give the verdict and its explanation. The others start a moment
// later, so that on a machine with few cores they leave the next keystroke its share.

import { type Child, byId, element, fill } from "./dom";
import type { Lane } from "./lane";
import { VIEWS, type View } from "./link";
import type { ModelRow } from "./model-row";
import type { Job, Problem, Question, Reading, Results } from "./protocol";
import type { Tabs } from "./tabs";
import { type Tone, headline } from "./verdict";
import { type Places, explanationView, problemView, repairView, statesView } from "./views";

const HEAD_START_MILLISECONDS = 200;
const FRAME_MILLISECONDS = 20;
const LONG_TABLE = 30;
/** What each model in the row may take. The one that is picked has no limit. */
const ROW_SECONDS = 1;

/** What the results need of the rest of the page. */
export interface Host {
  places: () => Places;
  /** May start another round, which ends this one. */
  onRead: (reading: Reading) => void;
  showProblems: (problems: Problem[]) => void;
  applyRepair: (text: string) => void;
}

export interface Lanes {
  verdict: Lane;
  explanation: Lane;
  proofs: Lane;
  row: Lane;
}

interface Round {
  question: Question;
  signal: AbortSignal;
}

export class ResultsPane {
  private readonly verdict = byId("verdict", HTMLElement);
  private readonly warnings = byId("warnings", HTMLElement);
  private readonly pane = byId("results", HTMLElement);
  private round = new AbortController();

  constructor(
    private readonly lanes: Lanes,
    private readonly tabs: Tabs,
    private readonly row: ModelRow,
    private readonly host: Host,
  ) {}

  /** Gives up the round before. */
  start(question: Question): void {
    this.round.abort();
    this.round = new AbortController();
    const { signal } = this.round;
    this.pane.dataset.state = "running";
    this.verdict.setAttribute("aria-busy", "true");
    this.tabs.markStale();
    this.row.markStale();
    this.work({ question, signal }).then(
      () => {
        if (!signal.aborted) this.pane.dataset.state = "done";
      },
      (error: unknown) => {
        if (!signal.aborted) reportError(error);
      },
    );
  }

  stop(): void {
    if (this.pane.dataset.state !== "running") return;
    this.round.abort();
    this.pane.dataset.state = "stopped";
    const stopped = (): HTMLElement[] => [element("p", { class: "note" }, "Stopped.")];
    if (this.verdict.getAttribute("aria-busy") === "true") this.showVerdict(stopped());
    for (const view of VIEWS.filter((it) => this.tabs.isStale(it))) this.tabs.show(view, stopped());
    this.row.markStopped();
  }

  private async work(round: Round): Promise<void> {
    const headStart = pause(HEAD_START_MILLISECONDS);
    const reply = await this.lanes.verdict.ask("read", round.question, round.signal);
    const reading =
      "result" in reply ? reply.result : { test: null, included: [], problems: [reply.problem] };
    this.host.onRead(reading);
    round.signal.throwIfAborted();
    this.host.showProblems(reading.problems);
    const errors = reading.problems.filter((it) => it.kind !== "warning");
    fill(this.warnings, this.problems(reading.problems.filter((it) => !errors.includes(it))));
    if (errors.length > 0) this.refuse(errors);
    await Promise.all([
      errors.length === 0 && this.run(round, reading.problems),
      errors.length === 0 && this.explain(round),
      errors.length === 0 && headStart.then(() => this.prove(round)),
      reading.test !== null && headStart.then(() => this.compare(round)),
    ]);
  }

  private refuse(errors: Problem[]): void {
    this.showVerdict(this.problems(errors));
    this.tabs.retire();
  }

  private async run(round: Round, warnings: Problem[]): Promise<void> {
    const reply = await this.lanes.verdict.ask("run", round.question, round.signal);
    if ("problem" in reply) {
      this.host.showProblems([...warnings, reply.problem]);
      this.showVerdict(this.problems([reply.problem]));
      this.tabs.show("states", this.problems([reply.problem]));
    } else {
      this.showVerdict(headline(reply.result));
      // A long table takes some frames to lay out, and the verdict should not wait for that.
      if (reply.result.states.length > LONG_TABLE) await pause(FRAME_MILLISECONDS);
      round.signal.throwIfAborted();
      this.tabs.show(
        "states",
        statesView(reply.result),
        reply.result.stateCount.toLocaleString("en"),
      );
    }
  }

  private async explain(round: Round): Promise<void> {
    const explanation = await this.resultFor("explain", this.lanes.explanation, round);
    if (explanation) this.tabs.show("explain", explanationView(explanation, this.host.places()));
  }

  private async prove(round: Round): Promise<void> {
    const verification = await this.resultFor("verify", this.lanes.proofs, round);
    if (verification) {
      const tones: Record<string, Tone> = { holds: "absent", violated: "found" };
      const { conclusion } = verification;
      this.tabs.show(
        "verify",
        explanationView(verification, this.host.places()),
        conclusion,
        tones[conclusion],
      );
    }
    const repair = await this.resultFor("repair", this.lanes.proofs, round);
    if (repair) {
      const before = round.question.test.text;
      const word = { repaired: "found", unchanged: "not needed", impossible: "none" }[
        repair.verdict
      ];
      this.tabs.show(
        "repair",
        repairView(repair, before, this.host.places(), this.host.applyRepair),
        word,
      );
    }
  }

  private async compare({ question, signal }: Round): Promise<void> {
    const fitting = await this.lanes.row.ask("fitting", question, signal);
    const names = "result" in fitting ? fitting.result : [];
    this.row.list(names);
    this.row.markStale();
    this.row.markCurrent("bundled" in question.model ? question.model.bundled : null);
    for (const bundled of names) {
      const asked = { ...question, model: { bundled }, seconds: ROW_SECONDS };
      this.row.show(bundled, await this.lanes.row.ask("run", asked, signal));
    }
  }

  /** If the job fails, its view says why. */
  private async resultFor<J extends Job & View>(
    job: J,
    lane: Lane,
    round: Round,
  ): Promise<Results[J] | null> {
    const reply = await lane.ask(job, round.question, round.signal);
    if ("result" in reply) return reply.result;
    this.tabs.show(job, this.problems([reply.problem]));
    return null;
  }

  private problems(problems: Problem[]): HTMLElement[] {
    return problems.map((problem) => problemView(problem, this.host.places()));
  }

  private showVerdict(content: Child[]): void {
    fill(this.verdict, content);
    this.verdict.setAttribute("aria-busy", "false");
  }
}

function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
