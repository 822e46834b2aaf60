//! The four parts of an architecture.

use super::{Action, Backlog, Event};

/// How a machine may run a program, and which of its runs are equivalent.
///
/// An action takes effect at its last event. A read then takes the value of the newest older write
/// to its location in its processor's backlog, or else that of memory.
///
/// # Example
///
/// IBM 370 is TSO without store forwarding: a load waits for a buffered store to its location.
///
/// ```
/// use drover::operational::{Action, Architecture, Backlog, Event, Sparc, normal_forms};
///
/// struct Ibm370;
///
/// impl Architecture for Ibm370 {
///     fn shadows(&self, action: &Action) -> bool {
///         Sparc::Tso.shadows(action)
///     }
///     fn same_dep(&self, a: &Event, b: &Event) -> bool {
///         let waits = a.is_shadow && b.action.reads() && a.action.shares_location(&b.action);
///         waits || Sparc::Tso.same_dep(a, b)
///     }
///     fn diff_dep(&self, x: Backlog, y: Backlog, a: &Event, b: &Event) -> bool {
///         Sparc::Tso.diff_dep(x, y, a, b)
///     }
/// }
///
/// let test = "threads:
///   - '[x] := 1; r0 := [x]; r1 := [y]'
///   - '[y] := 1; r0 := [y]; r1 := [x]'";
/// let mut counts = Vec::new();
/// for architecture in [&Sparc::Tso as &dyn Architecture, &Ibm370] {
///     let mut count = 0;
///     normal_forms(architecture, test, |_form, _state| count += 1)?;
///     counts.push(count);
/// }
/// assert_eq!(counts, [4, 3]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Architecture {
    /// Whether the action has a shadow event beside its main event. This may depend on the
    /// action's kind and labels, but not on its location.
    fn shadows(&self, action: &Action) -> bool;

    /// Whether `a` must happen before `b`, an event of a later action of the same processor.
    ///
    /// Main events are always in program order, and each before its own shadow.
    fn same_dep(&self, a: &Event, b: &Event) -> bool;

    /// Whether the order of `a` and `b`, of different processors, matters when the backlogs of
    /// those processors are `x` and `y`. It must be symmetric.
    fn diff_dep(&self, x: Backlog, y: Backlog, a: &Event, b: &Event) -> bool;

    /// The order within a step, which must be total on independent events.
    fn precedes(&self, a: &Event, b: &Event) -> bool {
        (a.processor, a.id) < (b.processor, b.id)
    }

    /// `false` promises that [`diff_dep`](Self::diff_dep) never holds between `event` and an event
    /// of another processor's `action`, whose location is `None` if it is not known yet. This changes
    /// no result, but lets the search leave a dead end sooner.
    fn may_depend(&self, _event: &Event, _action: &Action) -> bool {
        true
    }
}
