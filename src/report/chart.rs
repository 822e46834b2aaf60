//! The times of the CHR paper's table as an SVG dot chart, on a log scale.

use itertools::Itertools;

use super::duration;
use crate::jobs::benchmark::{Row, Time};

const LEFT: f64 = 110.0;
const RIGHT: f64 = 30.0;
const TOP: f64 = 76.0;
const DECADE: f64 = 84.0;
const ROW_HEIGHT: f64 = 50.0;
/// Within a row, each engine has a line of its own, so that equal times do not hide each other.
const LANE: f64 = 6.0;
const LEGEND_ENTRY: f64 = 105.0;
/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#009e73", "#e69f00", "#56b4e9", "#cc79a7", "#d55e00", "#000000"];
/// No clock tells shorter times apart.
const SHORTEST: f64 = 1e-6;

pub fn svg(rows: &[Row]) -> String {
    let times: Vec<Vec<Time>> = rows.iter().map(Row::times).collect();
    let engines = times.iter().flatten().map(|time| time.engine).unique().collect_vec();
    let exponent = |time: &Time| time.seconds.max(SHORTEST).log10();
    let first = times.iter().flatten().map(exponent).fold(0.0, f64::min).floor();
    let last = times.iter().flatten().map(exponent).fold(0.0, f64::max).floor() + 1.0;
    let x = |exponent: f64| LEFT + DECADE * (exponent - first);
    let bottom = TOP + ROW_HEIGHT * rows.len() as f64;
    let width = x(last).max(LEFT + LEGEND_ENTRY * engines.len() as f64) + RIGHT;
    let height = bottom + 56.0;

    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">"#
        ),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        text(LEFT, 24.0, "start", "Time to count the allowed executions, on a log scale"),
    ];
    for (place, row) in rows.iter().enumerate() {
        let top = TOP + ROW_HEIGHT * place as f64;
        if place % 2 == 0 {
            parts.push(format!(
                r##"<rect y="{top}" width="100%" height="{ROW_HEIGHT}" fill="#f3f3f3"/>"##
            ));
        }
        let label = format!("{}MP {}", row.size, row.model);
        parts.push(text(LEFT - 12.0, top + ROW_HEIGHT / 2.0 + 4.0, "end", &label));
    }
    for decade in first as i32..=last as i32 {
        let x = x(decade.into());
        parts.push(format!(r##"<path d="M{x} {TOP}V{bottom}" stroke="#cccccc"/>"##));
        parts.push(text(x, bottom + 18.0, "middle", &power_of_ten(decade)));
    }
    for (lane, (engine, colour)) in engines.iter().zip(COLOURS).enumerate() {
        let legend = LEFT + LEGEND_ENTRY * lane as f64;
        parts.push(marker((legend + 5.0, 50.0), colour, true, engine));
        parts.push(text(legend + 15.0, 54.0, "start", engine));
        let offset = ROW_HEIGHT / 2.0 + LANE * (lane as f64 - (engines.len() - 1) as f64 / 2.0);
        for (place, times) in times.iter().enumerate() {
            let Some(time) = times.iter().find(|time| time.engine == *engine) else { continue };
            let has_finished = time.executions.is_some();
            let over = if has_finished { "" } else { "over " };
            let title = format!("{engine}: {over}{}", duration(time.seconds));
            let centre = (x(exponent(time)), TOP + ROW_HEIGHT * place as f64 + offset);
            parts.push(marker(centre, colour, has_finished, &title));
        }
    }
    let note = "A hollow arrow marks a time limit. The paper's times are from its own machine.";
    parts.extend([text(LEFT, bottom + 44.0, "start", note), "</svg>\n".to_owned()]);
    parts.join("\n")
}

fn text(x: f64, y: f64, anchor: &str, text: &str) -> String {
    format!(
        r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{}</text>"#,
        html_escape::encode_text(text)
    )
}

fn marker((x, y): (f64, f64), colour: &str, has_finished: bool, title: &str) -> String {
    let title = format!("<title>{}</title>", html_escape::encode_text(title));
    match has_finished {
        true => {
            format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="5" fill="{colour}">{title}</circle>"#)
        }
        false => format!(
            r#"<path d="M{x:.1} {y:.1}v-5l10 5l-10 5z" fill="white" stroke="{colour}" stroke-width="2">{title}</path>"#
        ),
    }
}

/// `10 ms`, `1 s`, `100 s`
fn power_of_ten(exponent: i32) -> String {
    match exponent {
        ..-3 => format!("{} µs", 10f64.powi(exponent + 6)),
        -3..0 => format!("{} ms", 10f64.powi(exponent + 3)),
        _ => format!("{} s", 10f64.powi(exponent)),
    }
}
