//! Sets of dialects. herd7 defines some names for some architectures only.

use std::ops::{BitAnd, BitOr, Not};

const NAMES: [&str; 8] = ["x86", "x86_64", "aarch64", "riscv", "ppc", "arm", "c", "yaml"];

/// Architectures that herd7 has and drover lacks.
pub const FOREIGN: [&str; 7] = ["MIPS", "LISA", "Bell", "BPF", "CPP", "Java", "ASL"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dialects(u8);

impl Dialects {
    pub const NONE: Dialects = Dialects(0);
    pub const ALL: Dialects = Dialects(u8::MAX);

    /// The dialect of this name, if there is one.
    pub fn named(name: &str) -> Dialects {
        let place = NAMES.iter().position(|known| known.eq_ignore_ascii_case(name));
        Dialects(place.map_or(0, |place| 1 << place))
    }

    /// What a model runs on if its title is this architecture.
    pub fn of_architecture(title: &str) -> Option<Dialects> {
        let (own, x86) =
            (Dialects::named(title), Dialects::named("x86") | Dialects::named("x86_64"));
        let family = if own & x86 == Dialects::NONE { own } else { x86 };
        (own != Dialects::NONE).then(|| family | Dialects::named("yaml"))
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        NAMES.into_iter().filter(move |name| self & Dialects::named(name) != Dialects::NONE)
    }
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
        Dialects(!self.0)
    }
}
