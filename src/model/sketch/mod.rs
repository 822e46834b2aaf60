//! What a model says about every execution that contains a few given events.
//!
//! The search has shortcuts that only some models permit. It may place an update right after its
//! source in co if the model makes updates atomic, for example. It finds out by drawing a
//! [`Sketch`] of what the shortcut would miss, here a write between the two, and asking whether the
//! model must reject it.
//!
//! A sketch has a few single events, and *crowds* that stand for any number of further events.
//! Facts about them are true, false or unknown. The rules then give each relation two bounds: the
//! tuples that *must* hold in every execution that fits the sketch, and those that *may* hold in
//! one. A negated atom takes the opposite bound. This is the three-valued evaluation of Sagiv, Reps
//! and Wilhelm, "Parametric shape analysis via 3-valued logic" (TOPLAS 2002).
//!
//! The bounds are sound if every event of an execution fits some figure of the sketch.

mod bounds;
mod tuples;

pub use bounds::Bounds;

use super::Fact;

/// True, false, or `None` for unknown.
pub type Truth = Option<bool>;

/// A single event, or a crowd.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Figure {
    pub is_single: bool,
    pub reads: Truth,
    pub writes: Truth,
    pub is_initial: Truth,
    /// Whether it is in the thread that the sketch is about.
    pub in_thread: Truth,
    /// Within that thread, a figure is sequenced before those of a higher position.
    pub position: Option<u8>,
    /// Whether it concerns the location that the sketch is about.
    pub at_location: Truth,
    /// The tags that it is known to have.
    pub tags: Vec<String>,
    /// The further tags that it may have. `None` for any.
    pub possible_tags: Option<Vec<String>>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sketch {
    pub dialect: &'static str,
    pub figures: Vec<Figure>,
    /// Facts that hold between single events.
    pub edges: Vec<(Fact, usize, usize)>,
}

impl Sketch {
    pub fn add(&mut self, figure: Figure) -> usize {
        self.figures.push(figure);
        self.figures.len() - 1
    }

    /// The same sketch, with its first two figures numbered the other way round.
    pub fn with_first_two_swapped(mut self) -> Sketch {
        self.figures.swap(0, 1);
        let swapped = |figure: usize| if figure < 2 { 1 - figure } else { figure };
        for (_, from, to) in &mut self.edges {
            (*from, *to) = (swapped(*from), swapped(*to));
        }
        self
    }

    fn has(&self, fact: Fact, figure: usize) -> Truth {
        let figure = &self.figures[figure];
        match fact {
            Fact::Event => Some(true),
            Fact::Read => figure.reads,
            Fact::Write => figure.writes,
            Fact::Fence => figure.is_access().map(|is_access| !is_access),
            Fact::Initial => figure.is_initial,
            _ if fact.is_inner() && figure.is_access() == Some(true) => Some(false),
            _ => None,
        }
    }

    fn relates(&self, fact: Fact, from: usize, to: usize) -> Truth {
        use Fact::*;
        if self.edges.contains(&(fact, from, to)) {
            return Some(true);
        }
        let (a, b) = (&self.figures[from], &self.figures[to]);
        let is_same = from == to && a.is_single;
        let both = |a: Truth, b: Truth| match (a, b) {
            (Some(true), Some(known)) | (Some(known), Some(true)) => Some(known),
            _ => None,
        };
        let same_thread = if is_same { Some(true) } else { both(a.in_thread, b.in_thread) };
        let in_order = match a.position.zip(b.position) {
            _ if is_same => Some(false),
            Some((first, second)) if first != second => Some(first < second),
            _ => None,
        };
        let same_location = both(a.at_location, b.at_location);
        let at_most = |needed: &[Truth]| all(needed).filter(|&holds| !holds);
        match fact {
            Int => same_thread,
            Loc => same_location,
            SameAddress => at_most(&[same_location, a.is_access(), b.is_access()]),
            Sb => all(&[same_thread, in_order]),
            Po => all(&[same_thread, in_order, a.is_access(), b.is_access()]),
            SameInstruction if is_same => Some(true),
            SameInstruction | OtherPiece => at_most(&[same_thread]),
            Rmw => at_most(&[same_thread, a.reads, b.writes, Some(!is_same)]),
            Addr | Data | Ctrl | PickAddr | PickData | PickCtrl => at_most(&[same_thread]),
            IicoData | IicoCtrl | IicoOrder | RfReg | SameRegister => at_most(&[same_thread]),
            Rf => at_most(&[same_location, a.writes, b.reads]),
            Co => at_most(&[same_location, a.writes, b.writes, Some(!is_same)]),
            _ => None,
        }
    }
}

impl Figure {
    /// Any events at all.
    pub fn anything() -> Figure {
        Figure::default()
    }

    fn is_access(&self) -> Truth {
        let lacks = |truth: Truth| truth.map(|holds| !holds);
        lacks(all(&[lacks(self.reads), lacks(self.writes)]))
    }
}

fn all(truths: &[Truth]) -> Truth {
    if truths.contains(&Some(false)) {
        Some(false)
    } else if truths.contains(&None) {
        None
    } else {
        Some(true)
    }
}
