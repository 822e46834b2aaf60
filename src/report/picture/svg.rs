//! Pictures as one SVG document, each below the last.

use std::fmt::Write;

use html_escape::encode_text;
use itertools::Itertools;

use super::layout::{Layout, Point, Rectangle};
use super::{Arrow, Group, Picture};

const ARROWHEAD: f64 = 10.0;
const BRACKET_HEIGHT: f64 = 28.0;

pub fn svg(pictures: &[Picture]) -> String {
    let (mut body, mut width, mut height) = (String::new(), 1.0_f64, 0.0);
    for picture in pictures {
        let layout = Layout::of(picture);
        _ = writeln!(
            body,
            "<g transform=\"translate(0 {height:.0})\">\n{}</g>",
            draw(picture, &layout)
        );
        (width, height) =
            (width.max(layout.size.0), height + layout.size.1 + brackets_height(picture));
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\" \
         font-family=\"DejaVu Sans Mono, Menlo, Consolas, monospace\" font-size=\"13\" text-anchor=\"middle\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    )
}

fn draw(picture: &Picture, layout: &Layout) -> String {
    let mut drawing =
        text((14.0, 22.0), &picture.title, "text-anchor=\"start\" font-weight=\"bold\"");
    for (heading, nodes) in &picture.columns {
        for (row, node) in nodes.iter().enumerate() {
            let place @ Rectangle { x, y, width, height } = layout.boxes[&node.event];
            let (fill, stroke) =
                if node.stressed { ("#fff6d6", "#222222") } else { ("#f6f6f6", "#999999") };
            let middle = place.centre().0;
            _ = writeln!(
                drawing,
                "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"6\" fill=\"{fill}\" stroke=\"{stroke}\"/>"
            );
            drawing += &text((middle, y + 19.0), &node.heading, "font-weight=\"bold\"");
            drawing += &text((middle, y + 36.0), &node.instruction, "fill=\"#555555\"");
            drawing
                .extend((row == 0).then(|| text((middle, y - 9.0), heading, "fill=\"#555555\"")));
        }
    }
    // The stressed arrows come first in the picture, and are drawn last, on top.
    for (arrow, (line, _)) in picture.arrows.iter().zip(&layout.routes).rev() {
        drawing += &self::arrow(arrow, line);
    }
    for (Arrow { label, colour, stressed, .. }, (_, place)) in
        picture.arrows.iter().zip(&layout.routes)
    {
        let weight = if *stressed { "bold" } else { "normal" };
        drawing += &text(
            (place.centre().0, place.centre().1 + 4.5),
            label,
            &format!("fill=\"{colour}\" font-weight=\"{weight}\""),
        );
    }
    drawing + &brackets(picture, layout)
}

fn brackets_height(picture: &Picture) -> f64 {
    picture.groups.iter().map(|group| group.depth + 1).max().unwrap_or(0) as f64 * BRACKET_HEIGHT
}

/// A bracket under the columns of each scope, with the widest scope lowest.
fn brackets(picture: &Picture, layout: &Layout) -> String {
    let bottom = layout.size.1 + brackets_height(picture);
    let top_box = |column: usize| layout.boxes[&picture.columns[column].1[0].event];
    let bracket = |Group { label, columns, depth }: &Group| {
        let (left, last) = (top_box(*columns.start()).x, top_box(*columns.end()));
        let (right, y) = (last.x + last.width, bottom - (depth + 1) as f64 * BRACKET_HEIGHT);
        let line = format!(
            "<path d=\"M{left:.1} {y:.1} v6 H{right:.1} v-6\" fill=\"none\" stroke=\"#999999\"/>\n"
        );
        line + &text(((left + right) / 2.0, y + 20.0), label, "fill=\"#555555\"")
    };
    picture.groups.iter().map(bracket).collect()
}

fn arrow(Arrow { colour, stressed, .. }: &Arrow, line: &[Point]) -> String {
    let [corners @ .., tip] = line else { return String::new() };
    let Some(before) = corners.last() else { return String::new() };
    let length = (tip.0 - before.0).hypot(tip.1 - before.1).max(1.0);
    let back = ((before.0 - tip.0) / length * ARROWHEAD, (before.1 - tip.1) / length * ARROWHEAD);
    let (base, spread, width) = (
        (tip.0 + back.0, tip.1 + back.1),
        if *stressed { 0.55 } else { 0.35 },
        if *stressed { 3.0 } else { 1.2 },
    );
    let head = [
        *tip,
        (base.0 + back.1 * spread, base.1 - back.0 * spread),
        (base.0 - back.1 * spread, base.1 + back.0 * spread),
    ];
    let points = |points: &[Point]| points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).join(" ");
    format!(
        "<polyline points=\"{} {}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-linejoin=\"round\"/><polygon points=\"{}\" fill=\"{colour}\"/>\n",
        points(corners),
        points(&[base]),
        points(&head)
    )
}

fn text((x, y): Point, content: &str, attributes: &str) -> String {
    // XML has no way to write these characters.
    let content =
        content.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ");
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {attributes}>{}</text>\n", encode_text(&content))
}
