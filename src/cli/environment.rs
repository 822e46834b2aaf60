//! The environment variables that the command line reads on the library's behalf.

use std::env;
use std::path::PathBuf;

use crate::cat;

/// The settings for .cat models before any option is applied.
pub fn cat_settings() -> cat::Settings {
    cat::Settings { herdlib: env::var_os("HERDLIB").map(PathBuf::from), ..cat::Settings::default() }
}
