//! What a bell file declares: the annotations of instructions, and the order of scopes.

use itertools::Itertools;

use super::Interpreter;
use crate::model::InstructionForm;
use crate::read::cat::syntax::{Expression, Name};
use crate::read::cat::value::{Scope, Value};
use crate::source::{Error, ErrorKind, Result};

impl Interpreter<'_> {
    /// `instructions R[..]`, or `default R[..]`.
    pub(super) fn declare_form(
        &mut self,
        kind: &Name,
        annotations: &[Expression],
        is_default: bool,
        scope: Scope,
    ) -> Result<()> {
        if !self.in_bell {
            return Ok(());
        }
        let mut choices = Vec::new();
        for annotation in annotations {
            let value = self.evaluate(annotation, scope)?;
            choices.push(self.tag_names(&value)?);
        }
        let kind = kind.to_string();
        if !is_default {
            self.declarations.forms.push(InstructionForm { kind, choices });
        } else if choices.iter().any(|names| names.len() != 1) {
            return Err(Error::input("a default has one tag in each place"));
        } else if self.declarations.defaults.iter().any(|(known, _)| *known == kind) {
            return Err(Error::input(format!("`{kind}` has a default already")));
        } else {
            self.declarations.defaults.push((kind, choices.concat()));
        }
        Ok(())
    }

    /// Orders the tags of `scopes` by the functions `narrower` and `wider`, once the bell has run.
    pub(super) fn finish_bell(&mut self, scope: Scope) -> Result<()> {
        self.declarations.has_bell = true;
        let Some(scopes @ Value::Set(_)) = self.defined("scopes", scope) else { return Ok(()) };
        let mut levels = self.tag_names(&scopes)?;
        let narrower = self.graph("narrower", &levels, scope)?;
        let wider = self.graph("wider", &levels, scope)?.into_iter().map(|(from, to)| (to, from));
        let steps = narrower.into_iter().chain(wider).unique().collect_vec();
        let count = levels.len();
        let mut line = Vec::new();
        // Each round takes the one level that none of those left lies just above.
        let is_widest = |level: &String, levels: &[String]| {
            !steps.iter().any(|(outer, inner)| inner == level && levels.contains(outer))
        };
        while let Ok(at) =
            levels.iter().positions(|level| is_widest(level, &levels)).exactly_one().map_err(drop)
        {
            line.push(levels.remove(at));
        }
        if line.len() == count && steps.len() + 1 == count {
            self.declarations.levels = line;
        }
        Ok(())
    }

    fn defined(&mut self, name: &str, scope: Scope) -> Option<Value> {
        self.definitions.find(scope, name, &mut self.steps).map(|it| it.value.clone())
    }

    /// The pairs of a function on tags, which need not have a case for each.
    fn graph(
        &mut self,
        name: &str,
        tags: &[String],
        scope: Scope,
    ) -> Result<Vec<(String, String)>> {
        let mut pairs = Vec::new();
        let Some(function) = self.defined(name, scope) else { return Ok(pairs) };
        for tag in tags {
            match self.apply(&function, Value::Tag(tag.as_str().into())) {
                Ok(image) => {
                    pairs.extend(self.tag_names(&image)?.into_iter().map(|to| (tag.clone(), to)));
                }
                Err(error) if error.kind() == ErrorKind::Input => {}
                Err(error) => return Err(error),
            }
        }
        Ok(pairs)
    }

    /// The names in a set of tags, or that of a single one.
    fn tag_names(&mut self, value: &Value) -> Result<Vec<String>> {
        let members = match value {
            Value::Tag(_) => vec![value.clone()],
            _ => self.members(value)?,
        };
        let name = |member: &Value| match member {
            Value::Tag(name) => Ok(name.to_string()),
            _ => Err(self.mismatch("a tag", member)),
        };
        members.iter().map(name).collect()
    }
}
