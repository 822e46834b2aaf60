//! What LISA, PTX and Vulkan share: no processor, but registers `r0` to `r254` of 64 bits.

use super::words::numbered;
use crate::read::litmus::dialect::{Dialect, ReadCode, RegisterNames};

pub fn register_number(name: &str) -> Option<u8> {
    numbered(name, 'r', u8::MAX)
}

/// The dialect of this name, whose model, if it has one, has that name too.
pub const fn dialect(name: &'static str, read_code: ReadCode) -> Dialect {
    Dialect {
        name,
        architecture: name,
        default_model: name,
        word: 64,
        is_big_endian: false,
        has_atomic_misaligned: false,
        registers: Some(RegisterNames {
            number: register_number,
            name: |number| format!("r{number}").into(),
        }),
        cat_sets: &[],
        read_code,
    }
}
