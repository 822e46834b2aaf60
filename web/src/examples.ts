// The tests and models to start from. The YAML programs are those of `programs/`.

import twoPlusTwoWrites from "../../programs/2+2w.yaml";
import ringOfThree from "../../programs/3mp.yaml";
import ringOfFour from "../../programs/4mp.yaml";
import corr from "../../programs/corr.yaml";
import counter from "../../programs/counter.yaml";
import counterFetchAdd from "../../programs/counter+fetch_add.yaml";
import counterLock from "../../programs/counter+lock.yaml";
import dekker from "../../programs/dekker.yaml";
import electionCas from "../../programs/election+cas.yaml";
import iriw from "../../programs/iriw.yaml";
import lb from "../../programs/lb.yaml";
import mp from "../../programs/mp.yaml";
import mpFences from "../../programs/mp+fences.yaml";
import mpPointer from "../../programs/mp+pointer.yaml";
import mpReleaseAcquire from "../../programs/mp+release+acquire.yaml";
import mpSpin from "../../programs/mp+spin.yaml";
import p0 from "../../programs/p0.yaml";
import p1 from "../../programs/p1.yaml";
import r from "../../programs/r.yaml";
import race from "../../programs/race.yaml";
import raceGuard from "../../programs/race+guard.yaml";
import s from "../../programs/s.yaml";
import sb from "../../programs/sb.yaml";
import sbBarrier from "../../programs/sb+barrier.yaml";
import sbFences from "../../programs/sb+fences.yaml";
import sbForwarding from "../../programs/sb+forwarding.yaml";
import spinlock from "../../programs/spinlock.yaml";
import wrc from "../../programs/wrc.yaml";
import aarch64 from "../examples/aarch64.litmus";
import c11 from "../examples/c11.litmus";
import linux from "../examples/linux.litmus";
import power from "../examples/power.litmus";
import ptx from "../examples/ptx.litmus";
import riscv from "../examples/riscv.litmus";
import vulkan from "../examples/vulkan.litmus";
import x86 from "../examples/x86.litmus";
import catModel from "../examples/model.cat";
import rulesModel from "../examples/model.chr";
import type { View } from "./link";

export interface Example {
  title: string;
  text: string;
  /** A bundled model under which it has something to show. */
  model: string;
  view?: View;
}

export const FIRST_EXAMPLE: Example = { title: "Store buffering", text: sb, model: "tso" };

export const EXAMPLES: [group: string, examples: Example[]][] = [
  [
    "Start here",
    [
      FIRST_EXAMPLE,
      { title: "Store buffering, with fences", text: sbFences, model: "tso" },
      { title: "Message passing", text: mp, model: "pso" },
      { title: "Message passing, with release and acquire", text: mpReleaseAcquire, model: "pso" },
      { title: "A spinlock to repair", text: spinlock, model: "pso", view: "repair" },
    ],
  ],
  [
    "Processors",
    [
      { title: "x86: store buffering", text: x86, model: "tso" },
      { title: "AArch64: message passing", text: aarch64, model: "aarch64" },
      { title: "RISC-V: load buffering", text: riscv, model: "riscv" },
      { title: "Power: independent reads", text: power, model: "power" },
    ],
  ],
  [
    "Languages and GPUs",
    [
      { title: "C11: publishing plain data", text: c11, model: "rc11" },
      { title: "Linux: RCU", text: linux, model: "lkmm" },
      { title: "PTX: a scope that is too narrow", text: ptx, model: "ptx" },
      { title: "Vulkan: availability and visibility", text: vulkan, model: "vulkan" },
    ],
  ],
  [
    "Classic shapes",
    [
      { title: "Load buffering", text: lb, model: "rmo" },
      { title: "Independent reads of independent writes", text: iriw, model: "power" },
      { title: "Write-to-read causality", text: wrc, model: "power" },
      { title: "Two reads of one location", text: corr, model: "tso" },
      { title: "Two plus two writes", text: twoPlusTwoWrites, model: "pso" },
      { title: "The shape R", text: r, model: "tso" },
      { title: "The shape S", text: s, model: "pso" },
      { title: "Store forwarding", text: sbForwarding, model: "tso" },
      { title: "Message passing, with fences", text: mpFences, model: "pso" },
      { title: "Publishing a pointer", text: mpPointer, model: "aarch64" },
    ],
  ],
  [
    "Synchronisation",
    [
      { title: "Spinning on a flag", text: mpSpin, model: "tso", view: "verify" },
      { title: "Dekker’s entry protocol", text: dekker, model: "tso" },
      { title: "A lost increment", text: counter, model: "sc" },
      { title: "Atomic increments", text: counterFetchAdd, model: "sc" },
      { title: "Increments under a lock", text: counterLock, model: "sc" },
      { title: "An election by compare-and-swap", text: electionCas, model: "sc" },
      { title: "A barrier", text: sbBarrier, model: "tso" },
    ],
  ],
  [
    "From the papers",
    [
      { title: "p0", text: p0, model: "tso" },
      { title: "p1", text: p1, model: "tso" },
      { title: "A ring of three threads", text: ringOfThree, model: "tso" },
      { title: "A ring of four threads", text: ringOfFour, model: "tso", view: "states" },
      { title: "A data race", text: race, model: "sc-relaxed" },
      { title: "A race, guarded", text: raceGuard, model: "sc-relaxed" },
    ],
  ],
];

export const OWN_MODELS = new Map([
  ["a rule file", rulesModel],
  ["a .cat file", catModel],
]);
