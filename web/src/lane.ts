// One worker, with its jobs in a queue.
//
// The library cannot be interrupted, so the way to stop a job is to end its worker. That loses the
// models which the worker has compiled, so a job that is no longer wanted may first finish, if it
// turns out to be a quick one.

import type { Catalogue, Job, Question, Reply, Request, Results } from "./protocol";
import type { Report, Task } from "./worker";

const QUICK_MILLISECONDS = 40;

export class Lane {
  private worker: Worker;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly module: WebAssembly.Module,
    private readonly script: URL,
  ) {
    this.worker = new Worker(script);
  }

  async catalogue(): Promise<Catalogue> {
    const reply = await this.send<Catalogue>({ job: "catalogue" }, new AbortController().signal);
    if ("problem" in reply) throw new Error(reply.problem.message);
    return reply.result;
  }

  /** Rejects with the signal's reason once that is aborted. */
  ask<J extends Job>(job: J, question: Question, signal: AbortSignal): Promise<Reply<Results[J]>> {
    return this.send({ job, ...question }, signal);
  }

  private async send<T>(request: Request, signal: AbortSignal): Promise<Reply<T>> {
    const turn = this.queue.then(() => (signal.aborted ? null : this.perform(request, signal)));
    this.queue = turn;
    const report = await turn;
    if (report === null || signal.aborted) throw signal.reason;
    return "reply" in report ? (report.reply as Reply<T>) : crashed(report.crash);
  }

  /** Gives `null` if the job had to be ended. */
  private perform(request: Request, signal: AbortSignal): Promise<Report | null> {
    return new Promise((resolve) => {
      const quickUntil = performance.now() + QUICK_MILLISECONDS;
      let grace: number | undefined;
      const finish = (report: Report | null): void => {
        signal.removeEventListener("abort", abandon);
        window.clearTimeout(grace);
        if (report === null || "crash" in report) this.replaceWorker();
        resolve(report);
      };
      const abandon = (): void => {
        grace = window.setTimeout(finish, quickUntil - performance.now(), null);
      };
      signal.addEventListener("abort", abandon);
      this.worker.onmessage = (event: MessageEvent<Report>) => finish(event.data);
      this.worker.onerror = () => finish({ crash: "its worker did not start" });
      this.worker.postMessage({ module: this.module, request } satisfies Task);
    });
  }

  private replaceWorker(): void {
    this.worker.onmessage = this.worker.onerror = null;
    this.worker.terminate();
    this.worker = new Worker(this.script);
  }
}

function crashed(cause: string): Reply<never> {
  const message = `drover could not finish this in the browser (${cause})`;
  const help = "the command line has more memory and a deeper stack";
  return { problem: { kind: "limit", message, help, file: null, line: null, range: null } };
}
