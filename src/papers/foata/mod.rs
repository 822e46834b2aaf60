//! The operational semantics of Maarand and Uustalu, "Generating Representative Executions": one
//! execution, in Foata normal form, for each class of equivalent interleavings.
//!
//! Takes a `Program` and an [`Architecture`]; gives an `Outcome`. Uses `program` and `outcome`, and
//! shares nothing with `unfold`, `search` or `engine`, so that each semantics can check the other.
//!
//! | in the paper | here |
//! |---|---|
//! | events, actions, backlogs | `event` |
//! | `shadows`, `sameDep`, `diffDep`, `≺` | `architecture`; SC, TSO, PSO and RMO in `sparc` |
//! | the residual program, `prg0 + prg1` | `residual`, over the values of `term` |
//! | small steps of a processor and of the system | `machine` |
//! | normal executions | `normal_form` |
//! | the check fused into generation | `generate`, which asks `future` for dead ends |

mod architecture;
mod event;
mod future;
mod generate;
mod machine;
mod normal_form;
mod notation;
mod operands;
mod residual;
mod sparc;
mod support;
mod term;
#[cfg(test)]
mod tests;

pub use architecture::Architecture;
pub use event::{Accesses, Action, ActionKind, Backlog, Event};
pub use generate::{Generated, Trace, generate};
pub use notation::Letters;
pub use sparc::Sparc;
