//! Annotations on events, which rule files read as `tag(Event, Name)`.

use std::borrow::Cow;
use std::ops::{BitOr, BitOrAssign};

use crate::source::{Result, limits};

/// A set of tags, named by the program's [`TagNames`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tags(u128);

impl Tags {
    pub const NONE: Tags = Tags(0);

    pub fn intersects(self, other: Tags) -> bool {
        self.0 & other.0 != 0
    }

    pub fn contains(self, other: Tags) -> bool {
        self.0 & other.0 == other.0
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
    /// On an access: both of these.
    pub const STRONG: Tags = Tags(1 << 6);
    /// On the accesses of a read-modify-write that is also a full fence, failed or not.
    pub const LOCKED: Tags = Tags(1 << 7);

    pub(super) const NAMES: [&str; 8] =
        ["ld_ld", "ld_st", "st_ld", "st_st", "acquire", "release", "strong", "locked"];
}

#[derive(Clone, Debug)]
pub struct TagNames(Vec<Cow<'static, str>>);

impl Default for TagNames {
    fn default() -> Self {
        TagNames(portable::NAMES.map(Cow::Borrowed).to_vec())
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
        limits::TAGS.check(self.0.len() + 1)?;
        self.0.push(name);
        Ok(Tags(1 << (self.0.len() - 1)))
    }

    /// The tag of this name, or no tag if the program has none such.
    pub fn find(&self, name: &str) -> Tags {
        self.0.iter().position(|known| known == name).map_or(Tags::NONE, |bit| Tags(1 << bit))
    }

    pub fn names(&self, tags: Tags) -> impl Iterator<Item = &str> {
        let numbered = self.0.iter().enumerate();
        numbered.filter(move |(bit, _)| tags.0 >> bit & 1 == 1).map(|(_, name)| &**name)
    }
}
