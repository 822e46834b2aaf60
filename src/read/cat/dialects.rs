//! Sets of dialects. herd7 defines some names for some architectures only.

use std::ops::{BitAnd, BitOr, Not};

use crate::read::litmus::DIALECTS;

/// Architectures that herd7 has, and that a model's title may name though no dialect does.
pub const FOREIGN: [&str; 4] = ["CPP", "Java", "ASL", "OpenCL"];

/// A bit for each of [`DIALECTS`], in order, and one more for YAML programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dialects(u64);

impl Dialects {
    pub const NONE: Dialects = Dialects(0);
    /// With more dialects than bits, this fails to compile.
    const YAML: Dialects = Dialects(1 << DIALECTS.len());
    pub const ALL: Dialects = Dialects(Dialects::YAML.0 | (Dialects::YAML.0 - 1));

    /// The dialect of this name, if there is one.
    pub fn named(name: &str) -> Dialects {
        let place = all_names().position(|known| known.eq_ignore_ascii_case(name));
        Dialects(place.map_or(0, |place| 1 << place))
    }

    /// What a model runs on if its title names a dialect: those of that architecture, and YAML.
    pub fn of_architecture(title: &str) -> Option<Dialects> {
        if Dialects::named(title) == Dialects::YAML {
            return Some(Dialects::YAML);
        }
        let own = DIALECTS.iter().find(|dialect| dialect.name.eq_ignore_ascii_case(title))?;
        let kin = DIALECTS.iter().filter(|dialect| dialect.architecture == own.architecture);
        Some(kin.fold(Dialects::YAML, |all, dialect| all | Dialects::named(dialect.name)))
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        all_names().filter(move |name| self & Dialects::named(name) != Dialects::NONE)
    }
}

fn all_names() -> impl Iterator<Item = &'static str> {
    DIALECTS.iter().map(|dialect| dialect.name).chain(["yaml"])
}

/// The names of the assembly dialects.
pub fn processors() -> impl Iterator<Item = &'static str> {
    DIALECTS.iter().filter(|dialect| dialect.registers.is_some()).map(|dialect| dialect.name)
}

impl BitAnd for Dialects {
    type Output = Dialects;
    fn bitand(self, other: Dialects) -> Dialects {
        Dialects(self.0 & other.0)
    }
}

impl BitOr for Dialects {
    type Output = Dialects;
    fn bitor(self, other: Dialects) -> Dialects {
        Dialects(self.0 | other.0)
    }
}

impl Not for Dialects {
    type Output = Dialects;
    fn not(self) -> Dialects {
        Dialects(!self.0) & Dialects::ALL
    }
}
