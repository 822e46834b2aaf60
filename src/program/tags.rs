//! Annotations on events, which rule files read as `tag(Event, Name)`.

use std::borrow::Cow;
use std::ops::{BitOr, BitOrAssign};

use crate::source::{Result, Span, limits};

/// A set of tags, named by the program's [`TagNames`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Tags(u128);

impl Tags {
    pub const NONE: Tags = Tags(0);

    pub fn intersects(self, other: Tags) -> bool {
        self.0 & other.0 != 0
    }

    pub fn contains(self, other: Tags) -> bool {
        self.0 & other.0 == other.0
    }

    pub fn among(self, other: Tags) -> Tags {
        Tags(self.0 & other.0)
    }

    pub const fn with(self, other: Tags) -> Tags {
        Tags(self.0 | other.0)
    }
}

impl BitOr for Tags {
    type Output = Tags;
    fn bitor(self, other: Tags) -> Tags {
        self.with(other)
    }
}

impl BitOrAssign for Tags {
    fn bitor_assign(&mut self, other: Tags) {
        self.0 |= other.0;
    }
}

/// The tags that mean the same in every dialect. The generic model orders accesses by them, so a
/// dialect gives them beside its own.
pub mod portable {
    use super::Tags;

    /// On a fence: earlier loads precede later loads. Likewise the next three.
    pub const LD_LD: Tags = Tags(1);
    pub const LD_ST: Tags = Tags(1 << 1);
    pub const ST_LD: Tags = Tags(1 << 2);
    pub const ST_ST: Tags = Tags(1 << 3);
    pub const FULL_FENCE: Tags = LD_LD.with(LD_ST).with(ST_LD).with(ST_ST);
    /// On an access: it precedes every later access.
    pub const ACQUIRE: Tags = Tags(1 << 4);
    /// On an access: it follows every earlier access.
    pub const RELEASE: Tags = Tags(1 << 5);
    /// On an access: it both acquires and releases.
    pub const STRONG: Tags = Tags(1 << 6);
    /// On the accesses of a read-modify-write that is also a full fence, failed or not.
    pub const LOCKED: Tags = Tags(1 << 7);

    pub(super) const NAMES: [&str; 8] =
        ["ld_ld", "ld_st", "st_ld", "st_st", "acquire", "release", "strong", "locked"];
}

/// An instruction's annotations as they were written, for a bell file to check.
#[derive(Clone, Debug)]
pub struct Annotated {
    /// As a bell file names it: `R`, `W`, `F`, `RMW` or `B`.
    pub kind: &'static str,
    pub names: Vec<String>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct TagNames {
    names: Vec<Cow<'static, str>>,
    /// How many bits, from the top of a [`Tags`] down, hold a rank instead of named tags.
    rank_bits: usize,
}

impl Default for TagNames {
    fn default() -> Self {
        TagNames { names: portable::NAMES.map(Cow::Borrowed).to_vec(), rank_bits: 0 }
    }
}

impl TagNames {
    /// The tag of this name, which is added if it is new.
    pub fn intern(&mut self, name: impl Into<Cow<'static, str>>) -> Result<Tags> {
        let name = name.into();
        let known = self.find(&name);
        if known != Tags::NONE {
            return Ok(known);
        }
        limits::TAGS.check(self.names.len() + 1 + self.rank_bits)?;
        self.names.push(name);
        Ok(Tags(1 << (self.names.len() - 1)))
    }

    pub fn intern_all(&mut self, names: &[&'static str]) -> Result<Tags> {
        names.iter().try_fold(Tags::NONE, |all, &name| Ok(all | self.intern(name)?))
    }

    /// The tags of these annotations, whose names are in lower case and have `_` for `-`.
    pub fn annotations(&mut self, names: &[String]) -> Result<Tags> {
        let mut tags = Tags::NONE;
        for name in names {
            tags |= self.intern(name.to_ascii_lowercase().replace('-', "_"))?;
        }
        Ok(tags)
    }

    /// The tag of this name, or no tag if the program has none such.
    pub fn find(&self, name: &str) -> Tags {
        self.names.iter().position(|known| known == name).map_or(Tags::NONE, |bit| Tags(1 << bit))
    }

    pub fn names(&self, tags: Tags) -> impl Iterator<Item = &str> {
        let numbered = self.names.iter().enumerate();
        numbered.filter(move |(bit, _)| tags.0 >> bit & 1 == 1).map(|(_, name)| &**name)
    }

    /// Tags without a name that spell `rank`. Of two events of one instruction, the first is not
    /// in program order with the second if its rank is higher. C's operands are unordered so.
    pub fn rank(&mut self, rank: usize) -> Result<Tags> {
        self.rank_bits = self.rank_bits.max((usize::BITS - rank.leading_zeros()) as usize);
        limits::TAGS.check(self.names.len() + self.rank_bits)?;
        Ok(Tags((rank as u128).reverse_bits()))
    }

    pub fn rank_of(&self, tags: Tags) -> usize {
        (tags.0.reverse_bits() & ((1 << self.rank_bits) - 1)) as usize
    }

    /// Whether program order may leave two events of a thread unordered.
    pub fn has_ranks(&self) -> bool {
        self.rank_bits > 0
    }
}
