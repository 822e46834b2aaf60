//! The folders of `src/` import one way.

use std::path::Path;

/// A folder may import only those on earlier lines.
const LAYERS: [&[&str]; 17] = [
    &["source"],
    &["program", "model"],
    &["outcome", "read::litmus", "read::llvm", "read::rules"],
    &["read::cat"],
    &["read::load"],
    &["solve::unfold"],
    &["solve::engine", "papers::foata", "papers::pomset", "papers::smt"],
    &["solve::search"],
    &["solve::explain", "jobs::semantics"],
    &["solve::execute"],
    &["jobs::verify"],
    &["jobs::repair"],
    &["jobs::generate"],
    &["jobs::compare", "jobs::suite", "jobs::benchmark"],
    &["report"],
    &["api"],
    &["cli", "fuzz", "playground"],
];

/// Imports that the order would allow, but that would cost a folder its independence.
const APART: [(&str, &str); 5] = [
    ("papers::foata", "solve::unfold"),
    ("solve::unfold", "model"),
    ("read::litmus", "model"),
    ("solve::search", "read::litmus"),
    ("solve::engine", "read::litmus"),
];

/// The listed folder that a module's path starts with, and its layer.
fn folder_of(path: &str) -> Option<(&'static str, usize)> {
    let is_in = |folder: &str| {
        path.strip_prefix(folder).is_some_and(|rest| !rest.starts_with(char::is_alphabetic))
    };
    let mut layers = LAYERS.iter().enumerate();
    layers.find_map(|(layer, folders)| Some((*folders.iter().find(|folder| is_in(folder))?, layer)))
}

/// The paths after each `crate::`, with `read::{cat, rules}` as two.
fn imports(text: &str) -> Vec<String> {
    let mut paths = Vec::new();
    for rest in text.split("crate::").skip(1) {
        let end = rest.find(|c: char| !c.is_alphabetic() && c != ':').unwrap();
        match rest[end..].strip_prefix('{') {
            Some(group) => {
                let names = group.split('}').next().unwrap().split(',');
                paths.extend(names.map(|name| format!("{}{}", &rest[..end], name.trim())));
            }
            None => paths.push(rest[..end].to_owned()),
        }
    }
    paths
}

#[test]
fn imports_form_no_cycle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for file in walkdir::WalkDir::new(&root).min_depth(2).into_iter().map(Result::unwrap) {
        let path = file.path().strip_prefix(&root).unwrap().to_string_lossy();
        let path = path.replace(['/', '\\'], "::");
        if !path.ends_with(".rs") || path.contains("::tests") {
            continue;
        }
        let text = std::fs::read_to_string(file.path()).unwrap();
        let source = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        for (used, used_layer) in imports(source).iter().filter_map(|import| folder_of(import)) {
            let (own, own_layer) = folder_of(&path).expect("each folder has a layer");
            let is_allowed = used_layer < own_layer && !APART.contains(&(own, used));
            assert!(used == own || is_allowed, "{path} imports {used}");
        }
    }
}
