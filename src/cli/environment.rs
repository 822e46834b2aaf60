//! The environment variables that the command line reads on the library's behalf.

use std::env;
use std::path::PathBuf;

use crate::read::cat;
use crate::source::Limits;

/// A limit's variable is this, followed by its key.
const LIMIT_PREFIX: &str = "DROVER_MAX_";

/// The settings for .cat models before any option is applied.
pub fn cat_settings() -> cat::Settings {
    cat::Settings { herdlib: env::var_os("HERDLIB").map(PathBuf::from), ..cat::Settings::default() }
}

pub fn limits() -> Limits {
    let mut limits = Limits::default();
    for (variable, setting) in env::vars_os() {
        if let Some(key) = variable.to_string_lossy().strip_prefix(LIMIT_PREFIX)
            && let Some(most) = whole_number(&setting.to_string_lossy())
        {
            limits.set(key, most);
        }
    }
    limits
}

pub fn how_to_raise(key: &str) -> String {
    let variable = format!("{LIMIT_PREFIX}{key}");
    match env::var(&variable) {
        Ok(setting) if whole_number(&setting).is_none() => {
            format!("{variable} raises it, but is {setting:?}, which is not a whole number")
        }
        _ => format!("set the environment variable {variable} to raise it"),
    }
}

/// Digits may be grouped, as they are in the manual.
fn whole_number(text: &str) -> Option<usize> {
    text.trim().replace([',', '_'], "").parse().ok()
}
