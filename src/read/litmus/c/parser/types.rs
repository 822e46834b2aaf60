//! Types, and how to tell one from a variable: `(a_t) - 1` is a cast unless `a_t` is a variable.

use std::sync::Arc;

use super::Parser;
use crate::program::IntType;
use crate::read::litmus::c::syntax::TypeName;
use crate::read::litmus::c::types::{Base, Type};
use crate::read::litmus::scanner::is_word_byte;
use crate::source::{Error, Result};

/// Words that change nothing that a test can observe.
fn is_qualifier(word: &str) -> bool {
    matches!(
        word,
        "const" | "volatile" | "register" | "restrict" | "__restrict" | "__rcu" | "__force"
    )
}

/// The keywords that make up an integer type, in any order.
#[derive(Default)]
struct Keywords {
    any: bool,
    unsigned: bool,
    bits: Option<u8>,
}

impl Keywords {
    fn add(&mut self, word: &str) -> bool {
        match word {
            "int" | "signed" => {}
            "unsigned" => self.unsigned = true,
            "char" => self.bits = Some(8),
            "short" => self.bits = Some(16),
            "long" | "__int128" => self.bits = Some(64),
            _ => return false,
        }
        self.any = true;
        true
    }

    fn ty(&self) -> Type {
        Type::integral(IntType { bits: self.bits.unwrap_or(32), signed: !self.unsigned })
    }
}

impl<'a> Parser<'_, 'a> {
    /// Takes a type with its stars, if one comes next.
    pub fn type_name(&mut self) -> Result<Option<TypeName<'a>>> {
        Ok(self.specifiers()?.map(|ty| self.stars(ty)))
    }

    /// The same, where there is no variable for `typeof` to look at.
    pub fn known_type(&mut self) -> Result<Option<Type>> {
        match self.type_name()? {
            None => Ok(None),
            Some(TypeName::Known(ty)) => Ok(Some(ty)),
            Some(_) => Err(Error::unsupported("drover needs this type spelled out")),
        }
    }

    pub(super) fn type_in_parentheses(&mut self) -> Result<Option<TypeName<'a>>> {
        if self.scanner.peek() != b'(' {
            return Ok(None);
        }
        let before = self.scanner.clone();
        self.scanner.take(1);
        let ty = self.type_name()?;
        match ty {
            Some(_) => self.scanner.expect(")")?,
            None => *self.scanner = before,
        }
        Ok(ty)
    }

    /// The part of a type before its stars.
    pub(super) fn specifiers(&mut self) -> Result<Option<TypeName<'a>>> {
        let (start, mut keywords) = (self.scanner.position(), Keywords::default());
        let (mut named, mut atomic) = (None, false);
        loop {
            let word = self.scanner.peek_word();
            if word == "__int128" {
                self.warn_of_type(word, "`long`");
            }
            if keywords.add(word) || is_qualifier(word) {
                self.scanner.take(word.len());
            } else if word == "_Atomic" {
                self.scanner.take(word.len());
                atomic = true;
                named = self.nested(Self::type_in_parentheses)?.or(named);
            } else if named.is_none()
                && !keywords.any
                && let Some(ty) = self.named_type(word)?
            {
                named = Some(ty);
            } else {
                break;
            }
        }
        let ty = named.unwrap_or(TypeName::Known(keywords.ty()));
        Ok((self.scanner.position() > start).then(|| if atomic { made_atomic(ty) } else { ty }))
    }

    pub(super) fn stars(&mut self, mut ty: TypeName<'a>) -> TypeName<'a> {
        loop {
            if self.scanner.eat("*") {
                match &mut ty {
                    TypeName::Known(known) => *known = known.pointer(),
                    TypeName::Of(_, stars) => *stars += 1,
                    TypeName::Inferred => {}
                }
            } else if self.scanner.eat_word("_Atomic") {
                ty = made_atomic(ty);
            } else if is_qualifier(self.scanner.peek_word()) {
                self.scanner.word();
            } else {
                return ty;
            }
        }
    }

    /// Takes a type that starts with `word`, unless that is something else.
    fn named_type(&mut self, word: &'a str) -> Result<Option<TypeName<'a>>> {
        let known = self.typedefs.get(word).copied().or_else(|| Type::named(word));
        let ty = match word {
            "void" => Type::VOID,
            "struct" | "union" | "enum" => return self.tagged_type(word).map(Some),
            "typeof" | "__typeof__" | "__typeof" => return self.type_of(word).map(Some),
            _ if known.is_none() && !is_reserved(word) || !self.is_used_as_type(word) => {
                return Ok(None);
            }
            "float" | "double" => return Err(self.scanner.unsupported("floating point")),
            "auto" | "__auto_type" => return Ok(self.scanner.word().map(|_| TypeName::Inferred)),
            _ => known.unwrap_or_else(|| {
                self.warn_of_type(word, "`int`");
                Type::of(Base::Opaque)
            }),
        };
        self.scanner.take(word.len());
        Ok(Some(TypeName::Known(ty)))
    }

    /// A variable or a function may have a name that looks like a type's.
    fn is_used_as_type(&self, word: &str) -> bool {
        let mut ahead = self.scanner.clone();
        ahead.take(word.len());
        let is_followed = is_word_byte(ahead.peek()) || b"*)".contains(&ahead.peek());
        is_followed && !self.variables.contains(word)
    }

    /// Keeps `name` from being taken for a type or a keyword in the rest of this function.
    pub fn note_variable(&mut self, name: &'a str) {
        let looks_like_type = || self.typedefs.contains_key(name) || Type::named(name).is_some();
        if is_reserved(name) || super::statements::is_keyword(name) || looks_like_type() {
            self.variables.insert(name);
        }
    }

    fn tagged_type(&mut self, keyword: &str) -> Result<TypeName<'a>> {
        self.scanner.take(keyword.len());
        self.scanner.word();
        if self.scanner.peek() == b'{' {
            let what = if keyword == "enum" { "enumerations" } else { "structures" };
            return Err(self.scanner.unsupported(what));
        }
        Ok(TypeName::Known(Type::of(Base::Opaque)))
    }

    fn type_of(&mut self, keyword: &str) -> Result<TypeName<'a>> {
        self.scanner.take(keyword.len());
        if let Some(ty) = self.nested(Self::type_in_parentheses)? {
            return Ok(ty);
        }
        self.scanner.expect("(")?;
        let expression = self.expression()?;
        self.scanner.expect(")")?;
        Ok(TypeName::Of(Arc::new(expression), 0))
    }

    fn warn_of_type(&mut self, word: &str, taken_for: &str) {
        let start = self.scanner.position();
        let message =
            format!("drover does not know the type `{word}`, and takes it for {taken_for}");
        self.warnings.push((message, (start..start + word.len()).into()));
    }
}

/// Whether it is by custom the name of a type, though drover may not know which.
fn is_reserved(word: &str) -> bool {
    word.ends_with("_t")
        || word.starts_with("atomic_")
        || matches!(word, "float" | "double" | "auto" | "__auto_type")
}

fn made_atomic(ty: TypeName) -> TypeName {
    if let TypeName::Known(known) = ty { TypeName::Known(known.made_atomic()) } else { ty }
}
