//! The names that no .cat file defines. Those that start with `_` are for `library/`.

use super::{Interpreter, unsupported};
use crate::model::{Fact, Origin};
use crate::read::cat::dialects::{Dialects, processors};
use crate::read::cat::terms::{CatTerm, CatTermId, Kind, NO_PAIRS};
use crate::read::cat::value::{EMPTY, Orders, Scope, Value};
use crate::source::{Error, Result};

#[rustfmt::skip]
const PRIMITIVES: [&str; 15] = [
    "domain", "range", "linearisations", "tag2events", "loc2events", "fail", "_orders", "_in",
    "_only", "_classes", "_equivalence", "tag2scope", "_scope", "_of_kind", "_lacking",
];

/// These lead to the events of registers, which a model sees only if it says `catdep`.
const REGISTER_LEVEL: [&str; 4] = ["iico_data", "iico_ctrl", "iico_order", "rf-reg"];

/// The rest of herd7's names that drover lacks. `try` must not take them for undefined.
#[rustfmt::skip]
const LACKING: [&str; 12] = [
    "ReadOnly", "aligned", "annot", "control", "depend", "equiv-spec", "partial_po",
    "same-static", "success", "tag2fenced", "tag2level", "tst",
];

/// What `cos.cat` defines for herd7, and Dartagnan has from the start.
const COHERENCE: [&str; 6] = ["co", "coe", "coi", "fr", "fre", "fri"];

/// AArch64 has a set for each kind of cache maintenance, such as `DC.CVAU`.
fn is_cache_maintenance(name: &str) -> bool {
    name.starts_with("DC.") || name.starts_with("IC.")
}

fn lacking(name: &str) -> Error {
    Error::unsupported(format!("drover does not have herd7's `{name}`"))
}

fn unknown_name(name: &str) -> Error {
    Error::input(format!("unknown name `{name}`"))
}

pub(super) fn is_about_coherence(error: &Error) -> bool {
    COHERENCE.iter().any(|name| unknown_name(name).message() == error.message())
}

impl Interpreter<'_> {
    pub(super) fn look_up(&mut self, name: &str, scope: Scope, origin: &Origin) -> Result<Value> {
        if let Some(definition) = self.definitions.find(scope, name, &mut self.steps) {
            self.supplying = self.supplying & definition.dialects;
            return match definition.value {
                Value::Refused(number) => Err(self.refusals[number].clone()),
                ref value => Ok(value.clone()),
            };
        }
        let is_named = |&(fact, own): &(Fact, &str)| {
            name.strip_prefix('_') == Some(own) && fact.constant_column().is_none()
        };
        if let Some((fact, _)) = Fact::ALL.into_iter().find(is_named) {
            return Ok(Value::CatTerm(self.terms.add(CatTerm::Fact(fact))));
        }
        if let Some(primitive) = PRIMITIVES.into_iter().find(|&primitive| primitive == name) {
            return Ok(Value::Primitive(primitive));
        }
        if name == "_processors" {
            return self.set(processors().map(|name| Value::Tag(name.into())).collect());
        }
        if REGISTER_LEVEL.contains(&name) {
            let error = unsupported(origin, format!("`{name}` needs the events of registers"));
            return Err(error.with_help("write `catdep` after the title of the model's main file"));
        }
        if LACKING.contains(&name) || is_cache_maintenance(name) {
            return Err(lacking(name));
        }
        self.lacked_exclusives |= name == "EX";
        if self.is_trying || self.is_evaluating() {
            return Err(unknown_name(name));
        }
        self.steps += self.definitions.names().count();
        Err(unknown_name(name).suggesting(name, self.definitions.names()))
    }

    /// Tests have their annotations in lower case, with `_` for `-`.
    /// The events with this annotation or, for a region, the accesses to its variables.
    pub(super) fn tagged(&mut self, tag: &str) -> Value {
        let name = tag.to_ascii_lowercase().replace('-', "_");
        if self.declarations.regions.iter().all(|region| region != tag) {
            return Value::CatTerm(self.terms.add(CatTerm::Tagged(name.into())));
        }
        // The test says so with a tag on each variable's initial write.
        let terms = &mut self.terms;
        let initial = terms.add(CatTerm::Tagged(format!("region_{name}").into()));
        let (same_place, end) =
            (terms.add(CatTerm::Fact(Fact::Loc)), terms.add(CatTerm::Identity(initial)));
        let pairs = terms.add(CatTerm::Sequence(same_place, end));
        Value::CatTerm(terms.add(CatTerm::Domain(pairs)))
    }

    pub(super) fn primitive(&mut self, name: &str, argument: &Value) -> Result<Value> {
        let term = match (name, argument) {
            ("domain", _) => CatTerm::Domain(self.term(argument, Kind::Relation)?),
            ("range", _) => {
                let relation = self.term(argument, Kind::Relation)?;
                CatTerm::Domain(self.terms.add(CatTerm::Inverse(relation)))
            }
            ("tag2events", Value::Tag(tag)) => return Ok(self.tagged(tag)),
            ("loc2events", Value::Tag(name)) => CatTerm::At(name.clone()),
            ("_of_kind", Value::Tag(kind)) => CatTerm::OfKind(kind.clone()),
            ("_lacking", Value::Tag(name)) => return Err(lacking(name)),
            ("tag2scope" | "_scope", Value::Tag(level)) => {
                let needed = &mut self.declarations.needed_levels;
                if name == "tag2scope" && needed.iter().all(|known| **known != **level) {
                    needed.push(level.to_string());
                }
                CatTerm::SameScope(level.clone())
            }
            ("tag2events" | "loc2events" | "tag2scope" | "_scope", _) => {
                return Err(self.mismatch("a tag", argument));
            }
            ("linearisations" | "_orders", _) => {
                let [members, base] = self.pair(argument)?;
                let is_of_classes =
                    members != EMPTY && matches!(members, Value::Classes(_) | Value::Set(_));
                let classes = is_of_classes.then(|| self.equivalence(&members)).transpose()?;
                let members = match classes {
                    Some(classes) => self.terms.add(CatTerm::Domain(classes)),
                    None => self.term(&members, Kind::Set)?,
                };
                let (base, per_location) = (self.term(&base, Kind::Relation)?, name == "_orders");
                return Ok(Value::Orders(Orders { members, base, per_location, classes }));
            }
            ("_classes", _) => return Ok(Value::Classes(self.term(argument, Kind::Relation)?)),
            ("_equivalence", _) => return self.equivalence(argument).map(Value::CatTerm),
            ("_in", _) => {
                let dialects = self.dialects_in(argument)?;
                return Ok(Value::CatTerm(self.in_dialect(dialects)));
            }
            ("_only", _) => {
                let [dialects, value] = self.pair(argument)?;
                self.supplying = self.supplying & self.dialects_in(&dialects)?;
                return Ok(value);
            }
            _ => return Err(Error::input("the model calls `fail`")),
        };
        Ok(Value::CatTerm(self.terms.add(term)))
    }

    /// Relates the events within each of a set of classes.
    fn equivalence(&mut self, classes: &Value) -> Result<CatTermId> {
        if let Value::Classes(equivalence) = *classes {
            return Ok(equivalence);
        }
        self.members(classes)?.iter().try_fold(NO_PAIRS, |all, class| {
            let class = self.term(class, Kind::Set)?;
            let within = self.terms.add(CatTerm::Product(class, class));
            Ok(self.terms.add(CatTerm::Union(all, within)))
        })
    }

    fn pair(&self, value: &Value) -> Result<[Value; 2]> {
        let parts = if let Value::Tuple(list) = *value { self.lists[list].clone() } else { vec![] };
        parts.try_into().map_err(|_| self.mismatch("two arguments", value))
    }

    fn dialects_in(&mut self, set: &Value) -> Result<Dialects> {
        self.members(set)?.iter().try_fold(Dialects::NONE, |all, member| match member {
            Value::Tag(name) => Ok(all | Dialects::named(name)),
            _ => Err(self.mismatch("a tag", member)),
        })
    }
}
