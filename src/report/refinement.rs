//! The result of `drover refine`.

use std::io::{self, Write};

use itertools::Itertools;

use crate::papers::pomset::{Composition, Match, PartialString, Refinement, members};

pub fn write(out: &mut dyn Write, refinement: &Refinement) -> io::Result<()> {
    match refinement {
        Refinement::Fails(string) => {
            writeln!(out, "X does not refine Y\n\nA string of X that Y lacks:")?;
            writeln!(out, "  {}", Named::new(string, false).whole())
        }
        Refinement::Holds(matches) => {
            writeln!(out, "X refines Y")?;
            matches.iter().try_for_each(|found| write_match(out, found))
        }
    }
}

fn write_match(out: &mut dyn Write, found: &Match) -> io::Result<()> {
    let (x, y) = (Named::new(&found.refining, true), Named::new(&found.refined, true));
    writeln!(out, "\n  string of X:      {}\n  string of Y:      {}", x.whole(), y.whole())?;
    let mut arrows = y
        .names
        .iter()
        .zip(&found.morphism)
        .map(|(event, &image)| format!("{event} -> {}", x.names[image]));
    let arrows = if found.morphism.is_empty() { "empty".to_owned() } else { arrows.join(", ") };
    writeln!(out, "  morphism, Y to X: {arrows}")
}

struct Named<'a> {
    string: &'a PartialString,
    names: Vec<String>,
}

impl Named<'_> {
    /// Events of one name are numbered if `distinct`.
    fn new(string: &PartialString, distinct: bool) -> Named<'_> {
        let plain = string.events().iter().map(|event| match &event.name {
            Some(name) => format!("{name}:{}", event.label),
            None => event.label.to_string(),
        });
        let plain = plain.map(|name| name.replace(char::is_control, " ")).collect_vec();
        let numbered = |(at, name): (usize, &String)| {
            let count = |names: &[String]| names.iter().filter(|other| *other == name).count();
            if distinct && count(&plain) > 1 {
                format!("{name}#{}", count(&plain[..=at]))
            } else {
                name.clone()
            }
        };
        Named { string, names: plain.iter().enumerate().map(numbered).collect() }
    }

    fn whole(&self) -> String {
        if self.names.is_empty() { "1".to_owned() } else { self.show(self.string.all(), false) }
    }

    /// An expression as far as there is one. An N shape is listed by the edges of its Hasse diagram.
    fn show(&self, set: u128, nested: bool) -> String {
        if let Ok(event) = members(set).exactly_one() {
            return self.names[event].clone();
        }
        for (how, operator) in [(Composition::Concurrent, " || "), (Composition::Sequential, " ; ")]
        {
            let factors = self.string.factors(how, set);
            if factors.len() > 1 {
                let text = factors.into_iter().map(|factor| self.show(factor, true)).join(operator);
                return if nested { format!("({text})") } else { text };
            }
        }
        let string = self.string;
        let adjacent = |&(first, second): &(usize, usize)| {
            string.precedes(first, second)
                && string.later(first) & string.events()[second].earlier == 0
        };
        let edges = members(set).cartesian_product(members(set)).filter(adjacent);
        format!(
            "{{{}}}",
            edges
                .map(|(first, second)| format!("{} < {}", self.names[first], self.names[second]))
                .join(", ")
        )
    }
}
