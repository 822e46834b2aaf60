//! The names that no .cat file defines. Those that start with `_` are for `library/`.

use super::{Interpreter, unsupported};
use crate::cat::dialects::{Dialects, processors};
use crate::cat::terms::{CatTerm, Kind};
use crate::cat::value::{Scope, Value};
use crate::model::{Fact, Origin};
use crate::source::{Error, Result};

#[rustfmt::skip]
const PRIMITIVES: [&str; 8] = [
    "domain", "range", "linearisations", "tag2events", "fail", "_orders", "_in", "_only",
];

/// herd7's names for what happens inside an instruction.
#[rustfmt::skip]
const REGISTER_LEVEL: [&str; 16] = [
    "B", "BCC", "BR", "PoD", "PRED", "Rreg", "Wreg", "DATA", "NDATA", "iico_data", "iico_ctrl",
    "iico_order", "rf-reg", "control", "partial_po", "tst",
];

/// The rest of herd7's names that drover lacks. `try` must not take them for undefined.
#[rustfmt::skip]
const LACKING: [&str; 26] = [
    "aligned", "annot", "at-least-one-writable", "bisimulation", "classes", "classes-loc", "co_locs",
    "cross", "delift", "deliftinter", "depend", "equiv-spec", "fromto", "inv-domain", "lift",
    "loc2events", "oa-changes", "partition", "same-instr", "same-low-order-bits", "same-oa",
    "same-static", "success", "tag2fenced", "tag2level", "tag2scope",
];

/// AArch64 has a set for each kind of cache maintenance, such as `DC.CVAU`.
fn is_cache_maintenance(name: &str) -> bool {
    name.starts_with("DC.") || name.starts_with("IC.")
}

pub(super) fn needs_registers(name: &str, origin: &Origin) -> Error {
    let message = format!("`{name}` needs events for registers and branches, and drover has none");
    unsupported(origin, message).with_help(
        "`addr`, `data` and `ctrl` are given; for the Arm model, use the bundled `aarch64`",
    )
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
            name.strip_prefix('_') == Some(own) && !fact.is_attribute()
        };
        if let Some((fact, _)) = Fact::ALL.into_iter().find(is_named) {
            return Ok(Value::CatTerm(self.terms.add(CatTerm::Fact(fact))));
        }
        if let Some(primitive) = PRIMITIVES.into_iter().find(|&primitive| primitive == name) {
            return Ok(Value::Primitive(primitive));
        }
        if name == "_processors" {
            return Ok(self.set(processors().map(|name| Value::Tag(name.into())).collect()));
        }
        if REGISTER_LEVEL.contains(&name) {
            return Err(needs_registers(name, origin));
        }
        if LACKING.contains(&name) || is_cache_maintenance(name) {
            return Err(Error::unsupported(format!("drover does not have herd7's `{name}`")));
        }
        let unknown = Error::input(format!("unknown name `{name}`"));
        self.steps += self.definitions.names().count();
        Err(match name {
            "co" | "coe" | "coi" | "fr" | "fre" | "fri" => {
                unknown.with_help("`include \"cos.cat\"` defines it")
            }
            _ => unknown.suggesting(name, self.definitions.names()),
        })
    }

    /// Tests have their annotations in lower case, with `_` for `-`.
    pub(super) fn tagged(&mut self, tag: &str) -> Value {
        let tag = tag.to_ascii_lowercase().replace('-', "_");
        Value::CatTerm(self.terms.add(CatTerm::Tagged(tag.into())))
    }

    pub(super) fn primitive(&mut self, name: &str, argument: &Value) -> Result<Value> {
        let term = match (name, argument) {
            ("domain", _) => CatTerm::Domain(self.term(argument, Kind::Relation)?),
            ("range", _) => {
                let relation = self.term(argument, Kind::Relation)?;
                CatTerm::Domain(self.terms.add(CatTerm::Inverse(relation)))
            }
            ("tag2events", Value::Tag(tag)) => return Ok(self.tagged(tag)),
            ("tag2events", _) => return Err(self.mismatch("a tag", argument)),
            ("linearisations" | "_orders", _) => {
                let [members, base] = self.pair(argument)?;
                let (members, base) =
                    (self.term(&members, Kind::Set)?, self.term(&base, Kind::Relation)?);
                return Ok(Value::Orders { members, base, per_location: name == "_orders" });
            }
            ("_in", _) => return Ok(Value::CatTerm(self.in_dialect(self.dialects_in(argument)?))),
            ("_only", _) => {
                let [dialects, value] = self.pair(argument)?;
                self.supplying = self.supplying & self.dialects_in(&dialects)?;
                return Ok(value);
            }
            _ => return Err(Error::input("the model calls `fail`")),
        };
        Ok(Value::CatTerm(self.terms.add(term)))
    }

    fn pair(&self, value: &Value) -> Result<[Value; 2]> {
        let parts = if let Value::Tuple(list) = *value { self.lists[list].clone() } else { vec![] };
        parts.try_into().map_err(|_| self.mismatch("two arguments", value))
    }

    fn dialects_in(&self, set: &Value) -> Result<Dialects> {
        self.members(set)?.iter().try_fold(Dialects::NONE, |all, member| match member {
            Value::Tag(name) => Ok(all | Dialects::named(name)),
            _ => Err(self.mismatch("a tag", member)),
        })
    }
}
