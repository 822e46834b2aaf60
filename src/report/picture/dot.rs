//! Pictures in Graphviz's language, one graph each.

use std::fmt::Write;

use super::{Arrow, Node, Picture};

pub fn dot(pictures: &[Picture]) -> String {
    pictures.iter().map(graph).collect()
}

fn graph(picture: &Picture) -> String {
    let mut text = format!(
        "digraph execution {{\n  label=\"{}\"; labelloc=t; newrank=true; nodesep=0.9;\n",
        escaped(&picture.title)
    );
    text += "  node [shape=box, style=rounded, fontname=monospace]; edge [fontname=monospace];\n";
    for (number, (heading, nodes)) in picture.columns.iter().enumerate() {
        for (id, group) in picture.groups.iter().enumerate() {
            if *group.columns.start() == number {
                let label = escaped(&group.label);
                _ = writeln!(
                    text,
                    "  subgraph cluster_scope_{id} {{ label=\"{label}\"; color=grey;"
                );
            }
        }
        _ = writeln!(
            text,
            "  subgraph cluster_{number} {{\n    label=\"{heading}\"; color=lightgrey;"
        );
        for Node { event, heading, instruction, stressed } in nodes {
            let width = if *stressed { 2 } else { 1 };
            _ = writeln!(
                text,
                "    e{event} [label=\"{}\\n{}\", penwidth={width}];",
                escaped(heading),
                escaped(instruction)
            );
        }
        for pair in nodes.windows(2) {
            _ = writeln!(
                text,
                "    e{} -> e{} [style=invis, weight=100];",
                pair[0].event, pair[1].event
            );
        }
        let ending = picture.groups.iter().filter(|group| *group.columns.end() == number);
        text += &"  }\n".repeat(1 + ending.count());
    }
    for Arrow { from, to, label, colour, stressed } in &picture.arrows {
        let (label, width) = (escaped(label), if *stressed { 3 } else { 1 });
        _ = writeln!(
            text,
            "  e{from} -> e{to} [label=\"{label}\", color=\"{colour}\", fontcolor=\"{colour}\", penwidth={width}, constraint=false];"
        );
    }
    text + "}\n"
}

/// Graphviz reads backslash escapes and HTML entities inside a quoted string.
fn escaped(text: &str) -> String {
    text.replace('\\', "\\\\")
        .replace('"', "\\\"")
        .replace('&', "&amp;")
        .replace(char::is_control, " ")
}
