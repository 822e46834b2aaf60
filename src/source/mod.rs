//! Users' files as text, a cursor over their tokens, the errors that point into them,
//! and the limits on their size.
//!
//! Takes bytes; gives a [`Source`] and [`Error`]s. Uses no other module.

mod cursor;
mod error;
pub mod limits;
mod nesting;
mod remedy;
mod text;

pub use cursor::{Cursor, Lexeme, TokenKind};
pub use error::{Error, ErrorKind, Result};
pub use limits::Limits;
pub use nesting::{Nesting, with_stack};
pub use remedy::Remedy;
pub use text::{Source, Span, has_extension};

/// Whether this build is the playground's, which leaves out what it can to be a small download.
pub const IS_PLAYGROUND: bool = cfg!(all(feature = "playground", target_arch = "wasm32"));
