//! What an expression stands for while a model is loaded, and the names in scope.

use rustc_hash::FxHashMap;

use super::dialects::Dialects;
use super::syntax::Name;
use super::terms::CatTermId;

/// The value of a cat expression. A variant's number is an index into a table of the interpreter.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    /// A set of events or a relation, whose members are not known until a test runs.
    CatTerm(CatTermId),
    Tag(Name),
    Tuple(usize),
    /// A set whose members are known. The empty one also stands for no events and for no pairs.
    Set(usize),
    /// The complement of the empty set: every event or every pair, as its use decides.
    Everything,
    Function(usize),
    Procedure(usize),
    Primitive(&'static str),
    Orders(Orders),
    /// The classes of an equivalence, which holds only their members.
    Classes(CatTermId),
    /// A member of a set of events, on a complete candidate.
    Event(usize),
    /// A member of a relation, likewise.
    Pair(usize, usize),
    /// A definition that is faulty, or that drover cannot compile. That is an error only if it is used.
    Refused(usize),
}

/// The strict total orders on `members`, or on those of each location, that include `base`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Orders {
    pub members: CatTermId,
    pub base: CatTermId,
    pub per_location: bool,
    /// With this equivalence, it is its classes that are ordered.
    pub classes: Option<CatTermId>,
}

pub const EMPTY: Value = Value::Set(0);

/// The definitions visible at some point of a model, as the index in [`Definitions`] of the newest
/// one, plus one.
#[derive(Clone, Copy, Default)]
pub struct Scope {
    last: usize,
    /// Inside a function, a procedure or `let .. in`.
    pub is_local: bool,
}

impl Scope {
    pub fn local(self) -> Scope {
        Scope { is_local: true, ..self }
    }
}

#[derive(Clone)]
pub struct Definition {
    name: Name,
    pub value: Value,
    /// The dialects that have every predefined name that the value is made from.
    pub dialects: Dialects,
    outer: Scope,
}

#[derive(Clone, Default)]
pub struct Definitions {
    all: Vec<Definition>,
    /// The places of the definitions at the top level, of which a model can have very many.
    global: FxHashMap<Name, Vec<usize>>,
}

impl Definitions {
    pub fn define(&mut self, scope: &mut Scope, name: &Name, value: Value, dialects: Dialects) {
        if !scope.is_local {
            self.global.entry(name.clone()).or_default().push(self.all.len());
        }
        self.all.push(Definition { name: name.clone(), value, dialects, outer: *scope });
        scope.last = self.all.len();
    }

    /// Forgets what has been defined since this was a copy of `earlier`.
    pub fn truncate_to(&mut self, earlier: &Definitions) {
        for definition in self.all.drain(earlier.all.len()..).filter(|it| !it.outer.is_local) {
            self.global.get_mut(&definition.name).and_then(Vec::pop);
        }
    }

    /// The innermost definition of `name`. `steps` is charged for each local one passed over.
    pub fn find(&self, mut scope: Scope, name: &str, steps: &mut usize) -> Option<&Definition> {
        while let Some(local) = self.all[..scope.last].last().filter(|last| last.outer.is_local) {
            if *local.name == *name {
                return Some(local);
            }
            *steps += 1;
            scope = local.outer;
        }
        let places = self.global.get(name)?;
        let visible = places.partition_point(|&place| place < scope.last);
        places[..visible].last().map(|&place| &self.all[place])
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.global.keys().map(|name| &**name).filter(|name| !name.starts_with('_'))
    }
}
