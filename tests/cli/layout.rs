//! The folders of `src/` import one way.

use std::path::Path;

/// A folder may import only those on earlier lines.
const LAYERS: [&[&str]; 15] = [
    &["source"],
    &["program", "model"],
    &["litmus", "llvm", "rules", "outcome", "unfold"],
    &["cat", "engine", "foata", "pomset", "smt"],
    &["load", "search"],
    &["explain", "semantics"],
    &["execute"],
    &["verify"],
    &["repair"],
    &["generate"],
    &["compare"],
    &["suite", "benchmark"],
    &["report"],
    &["api"],
    &["cli", "fuzz", "playground"],
];

/// Imports that the order would allow, but that would cost a folder its independence.
const APART: [(&str, &str); 5] = [
    ("foata", "unfold"),
    ("unfold", "model"),
    ("litmus", "model"),
    ("search", "litmus"),
    ("engine", "litmus"),
];

#[test]
fn imports_form_no_cycle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let layer = |folder: &str| LAYERS.iter().position(|layer| layer.contains(&folder));
    for file in walkdir::WalkDir::new(&root).min_depth(2).into_iter().map(Result::unwrap) {
        let path = file.path().strip_prefix(&root).unwrap().to_string_lossy().replace('\\', "/");
        if !path.ends_with(".rs") || path.contains("/tests") {
            continue;
        }
        let (own, text) =
            (path.split('/').next().unwrap(), std::fs::read_to_string(file.path()).unwrap());
        for import in
            text.split("#[cfg(test)]\nmod tests {").next().unwrap().split("crate::").skip(1)
        {
            let names = import
                .strip_prefix('{')
                .map_or(import.split(|c: char| !c.is_alphabetic()).next(), |group| {
                    group.split('}').next()
                });
            for used in names
                .unwrap()
                .split(',')
                .map(str::trim)
                .filter(|used| *used != own && layer(used).is_some())
            {
                assert!(
                    layer(used) < layer(own) && !APART.contains(&(own, used)),
                    "{path} imports {used}"
                );
            }
        }
    }
}
