//! Comments in the table of instructions, as compilers write them.
//!
//! An assembler's comment runs to the end of the line. Here the line also holds the other threads'
//! instructions, so a comment that starts in a cell ends with that cell.

/// How the `//` comments start that clang puts on a line of their own.
const FROM_CLANG: [&str; 10] = [
    "%bb.",
    "APP",
    "NO_APP",
    "=>",
    "-- ",
    "in Loop:",
    "Parent Loop",
    "Child Loop",
    "kill:",
    "implicit-def:",
];

/// The length of the comment that `rest` starts with, if any. `marker` opens one in this dialect.
/// `previous` is the last byte of the last token, and `gap` lies between that and `rest`.
pub fn length(marker: &str, previous: u8, gap: &str, rest: &str) -> Option<usize> {
    let opens = rest.starts_with("//")
        || (rest.starts_with(marker) && previous != b',')
        || (rest.starts_with('#') && matches!(previous, b'|' | b';'));
    if !opens {
        return None;
    }
    let line = &rest[..rest.find('\n').unwrap_or(rest.len())];
    // `//` before a row is also how a whole row is commented out.
    let is_in_cell = previous != b';'
        || (gap.contains('\n')
            && line.trim_end().ends_with(';')
            && line.strip_prefix("//").is_none_or(is_from_compiler));
    Some(line.find(['|', ';']).filter(|_| is_in_cell).unwrap_or(line.len()))
}

fn is_from_compiler(text: &str) -> bool {
    let text = text.trim_start();
    // gcc names places in the source, as in `12 "lock.c" 1` or `lock.c:12:`.
    let (first, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    let names_place = (first.parse::<u32>().is_ok() && rest.starts_with('"'))
        || first.contains(".c:")
        || first.contains(".h:");
    names_place || FROM_CLANG.iter().any(|start| text.starts_with(start))
}
