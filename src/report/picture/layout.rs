//! Where each box, arrow and label goes.
//!
//! Boxes stand in a grid. An arrow stays in the gutters between columns, or passes above or below
//! them all, so it never crosses a box. A label takes the place along its arrow that is most free.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Arrow, Picture};

/// The advance of the monospace font at its size of 13.
pub const CHARACTER: f64 = 7.9;
const BOX_HEIGHT: f64 = 46.0;
const ROW_GAP: f64 = 48.0;
const LANE: f64 = 16.0;
const TRACK: f64 = 26.0;
const LABEL_HEIGHT: f64 = 16.0;
const MARGIN: f64 = 14.0;
const TITLE_HEIGHT: f64 = 40.0;
const HEADING_HEIGHT: f64 = 26.0;

pub type Point = (f64, f64);

#[derive(Clone, Copy)]
pub struct Rectangle {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rectangle {
    pub fn centre(self) -> Point {
        (self.x + self.width / 2.0, self.y + self.height / 2.0)
    }

    fn overlaps(self, other: Rectangle) -> bool {
        self.x < other.x + other.width
            && other.x < self.x + self.width
            && self.y < other.y + other.height
            && other.y < self.y + self.height
    }
}

pub struct Layout {
    pub size: Point,
    pub boxes: FxHashMap<usize, Rectangle>,
    /// For each arrow, its corners and its label.
    pub routes: Vec<(Vec<Point>, Rectangle)>,
}

/// A column, and whether it is the right side of it.
type Side = (usize, bool);

/// An arrow, and 0 for its tail or 1 for its head.
type End = (usize, usize);

enum Course {
    /// From a box to the one below it.
    Down,
    /// Straight across one gutter.
    Across([Side; 2]),
    /// Along the side of a column, in this lane.
    Beside(Side, usize),
    /// Past other columns, by a lane at each end and a track above or below.
    Around([(Side, usize); 2], bool, usize),
}

pub fn text_width(text: &str) -> f64 {
    text.chars().map(|c| if c as u32 >= 0x2e80 { 2.0 } else { 1.0 }).sum::<f64>() * CHARACTER
}

struct Grid<'a> {
    picture: &'a Picture,
    /// The column and row of each event.
    cells: FxHashMap<usize, (usize, usize)>,
    rows: usize,
    /// For each side, the rows that each of its lanes is taken for.
    lanes: FxHashMap<Side, Vec<Vec<(usize, usize)>>>,
    tracks: [usize; 2],
}

impl Layout {
    pub fn of(picture: &Picture) -> Layout {
        let cells = picture.columns.iter().enumerate().flat_map(|(column, (_, nodes))| {
            nodes.iter().enumerate().map(move |(row, node)| (node.event, (column, row)))
        });
        let rows = picture.columns.iter().map(|(_, nodes)| nodes.len()).max().unwrap_or(0);
        let mut grid = Grid {
            picture,
            cells: cells.collect(),
            rows,
            lanes: FxHashMap::default(),
            tracks: [0; 2],
        };
        // Short arrows first, so that they get the inner lanes.

        let order = (0..picture.arrows.len()).sorted_by_key(|&at| {
            let [from, to] = grid.ends(&picture.arrows[at]);
            (from.0.abs_diff(to.0), from.1.abs_diff(to.1))
        });
        let courses = order
            .map(|at| (at, grid.course(&picture.arrows[at])))
            .sorted_by_key(|(at, _)| *at)
            .map(|(_, course)| course)
            .collect_vec();
        let (boxes, size) = grid.place_boxes(&courses);
        let lines = grid.lines(&courses, &boxes);
        let mut taken = boxes.values().copied().collect_vec();
        let mut label = |at: usize| {
            let place = place_label(at, &picture.arrows[at].label, &lines, &taken, size);
            taken.push(place);
            (lines[at].clone(), place)
        };
        let routes = (0..lines.len()).map(&mut label).collect();
        Layout { size, boxes, routes }
    }
}

impl Grid<'_> {
    fn ends(&self, arrow: &Arrow) -> [(usize, usize); 2] {
        [arrow.from, arrow.to].map(|event| self.cells[&event])
    }

    fn course(&mut self, arrow: &Arrow) -> Course {
        let [(from, from_row), (to, to_row)] = self.ends(arrow);
        let sides = [(from, from < to), (to, to < from)];
        match from.abs_diff(to) {
            0 if to_row == from_row + 1 => Course::Down,
            0 => {
                let side = (from, 2 * from >= self.picture.columns.len());
                Course::Beside(side, self.lane(side, from_row.min(to_row), from_row.max(to_row)))
            }
            1 => Course::Across(sides),
            _ => {
                let below = from_row + to_row + 1 >= self.rows;
                let lanes = [(sides[0], from_row), (sides[1], to_row)].map(|(side, row)| {
                    (
                        side,
                        if below {
                            self.lane(side, row, usize::MAX)
                        } else {
                            self.lane(side, 0, row)
                        },
                    )
                });
                self.tracks[usize::from(below)] += 1;
                Course::Around(lanes, below, self.tracks[usize::from(below)])
            }
        }
    }

    /// The innermost lane, counted from 1, that is free between these rows.
    fn lane(&mut self, side: Side, top: usize, bottom: usize) -> usize {
        let lanes = self.lanes.entry(side).or_default();
        let free = lanes
            .iter()
            .position(|spans| spans.iter().all(|&(from, to)| to < top || bottom < from))
            .unwrap_or(lanes.len());
        lanes.resize(lanes.len().max(free + 1), Vec::new());
        lanes[free].push((top, bottom));
        free + 1
    }

    fn place_boxes(&self, courses: &[Course]) -> (FxHashMap<usize, Rectangle>, Point) {
        let labels = |test: &dyn Fn(&Course, &Arrow) -> bool| {
            let widths = courses
                .iter()
                .zip(&self.picture.arrows)
                .filter(|(course, arrow)| test(course, arrow));
            widths.map(|(_, arrow)| text_width(&arrow.label) + 12.0).fold(0.0, f64::max)
        };
        let room = |side: Side| {
            self.lanes.get(&side).map_or(0.0, |lanes| LANE * lanes.len() as f64)
                + labels(&|course, _| matches!(course, Course::Beside(at, _) if *at == side))
        };
        let top = TITLE_HEIGHT + TRACK * self.tracks[0] as f64 + HEADING_HEIGHT;
        let (mut boxes, mut x) = (FxHashMap::default(), MARGIN);
        for (column, (_, nodes)) in self.picture.columns.iter().enumerate() {
            let crossing = labels(
                &|course, _| matches!(course, Course::Across(sides) if sides.contains(&(column, false))),
            );
            x += room((column, false)) + if column > 0 { 80.0 + crossing } else { 0.0 };
            let downward = 2.0
                * labels(&|course, arrow| {
                    matches!(course, Course::Down) && self.ends(arrow)[0].0 == column
                });
            let width = nodes
                .iter()
                .flat_map(|node| [&node.heading, &node.instruction])
                .map(|text| text_width(text) + 20.0)
                .fold(downward, f64::max);
            let place = |row: usize| Rectangle {
                x,
                y: top + (BOX_HEIGHT + ROW_GAP) * row as f64,
                width,
                height: BOX_HEIGHT,
            };
            boxes.extend(nodes.iter().enumerate().map(|(row, node)| (node.event, place(row))));
            x += width + room((column, true));
        }
        let bottom = top + ((BOX_HEIGHT + ROW_GAP) * self.rows as f64 - ROW_GAP).max(0.0);
        (
            boxes,
            (
                (x + MARGIN).max(text_width(&self.picture.title) + 2.0 * MARGIN),
                bottom + TRACK * self.tracks[1] as f64 + 2.0 * MARGIN,
            ),
        )
    }

    fn lines(&self, courses: &[Course], boxes: &FxHashMap<usize, Rectangle>) -> Vec<Vec<Point>> {
        let arrows = &self.picture.arrows;
        let (top, bottom) = boxes.values().fold((f64::MAX, 0.0), |(top, bottom), at| {
            (at.y.min(top), (at.y + at.height).max(bottom))
        });
        let track = |below: bool, number: usize| {
            if below {
                bottom + TRACK * number as f64
            } else {
                top - HEADING_HEIGHT - TRACK * (number as f64 - 0.5)
            }
        };
        // The arrows at each side of a box, with the height that each is heading for.
        let mut ports: FxHashMap<(usize, bool), Vec<(f64, End)>> = FxHashMap::default();
        for (at, (course, arrow)) in courses.iter().zip(arrows).enumerate() {
            for (end, (event, other)) in
                [(arrow.from, arrow.to), (arrow.to, arrow.from)].into_iter().enumerate()
            {
                let (side, towards) = match *course {
                    Course::Down => continue,
                    Course::Across(sides) => (sides[end], boxes[&other].y),
                    Course::Beside(side, _) => (side, boxes[&other].y),
                    Course::Around(lanes, below, _) => {
                        (lanes[end].0, if below { f64::MAX } else { 0.0 })
                    }
                };
                ports.entry((event, side.1)).or_default().push((towards, (at, end)));
            }
        }
        ports.values_mut().for_each(|ports| ports.sort_by(|a, b| a.0.total_cmp(&b.0)));
        let line = |(at, (course, arrow)): (usize, (&Course, &Arrow))| {
            let port = |end: usize, (_, right): Side, lane: usize| {
                let event = [arrow.from, arrow.to][end];
                let (place, ports) = (boxes[&event], &ports[&(event, right)]);
                let share = (ports.iter().take_while(|port| port.1 != (at, end)).count() + 1)
                    as f64
                    / (ports.len() + 1) as f64;
                (
                    if right {
                        place.x + place.width + LANE * lane as f64
                    } else {
                        place.x - LANE * lane as f64
                    },
                    place.y + place.height * share,
                )
            };
            let (from, to) = (boxes[&arrow.from], boxes[&arrow.to]);
            match *course {
                Course::Down => {
                    vec![(from.centre().0, from.y + from.height), (to.centre().0, to.y)]
                }
                Course::Across([start, end]) => vec![port(0, start, 0), port(1, end, 0)],
                Course::Beside(side, lane) => vec![
                    port(0, side, 0),
                    port(0, side, lane),
                    port(1, side, lane),
                    port(1, side, 0),
                ],
                Course::Around([(start, out), (end, back)], below, number) => {
                    let (leave, enter, y) =
                        (port(0, start, out), port(1, end, back), track(below, number));
                    vec![
                        port(0, start, 0),
                        leave,
                        (leave.0, y),
                        (enter.0, y),
                        enter,
                        port(1, end, 0),
                    ]
                }
            }
        };
        courses.iter().zip(arrows).enumerate().map(line).collect()
    }
}

fn place_label(
    own: usize,
    text: &str,
    lines: &[Vec<Point>],
    taken: &[Rectangle],
    size: Point,
) -> Rectangle {
    let (width, height) = (text_width(text) + 4.0, LABEL_HEIGHT);
    let along =
        |(a, b): (Point, Point), share: f64| (a.0 + (b.0 - a.0) * share, a.1 + (b.1 - a.1) * share);
    let length = |(a, b): (Point, Point)| (b.0 - a.0).hypot(b.1 - a.1);
    let segments = |line: usize| lines[line].iter().copied().tuple_windows::<(Point, Point)>();
    let longest =
        segments(own).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or_default();
    let normal = (
        (longest.1.1 - longest.0.1) / length(longest).max(1.0),
        (longest.0.0 - longest.1.0) / length(longest).max(1.0),
    );
    let clearance = (normal.0.abs() * width + normal.1.abs() * height) / 2.0 + 4.0;
    let towards = if normal.0 - normal.1 >= 0.0 { clearance } else { -clearance };
    let places = [0.5, 0.35, 0.65, 0.25, 0.75, 0.15, 0.85]
        .into_iter()
        .cartesian_product([towards, -towards])
        .map(|(share, offset)| {
            let (x, y) = along(longest, share);
            Rectangle {
                x: x + normal.0 * offset - width / 2.0,
                y: y + normal.1 * offset - height / 2.0,
                width,
                height,
            }
        });
    let cost = |place: &Rectangle| {
        let bounds = |(a, b): (Point, Point)| Rectangle {
            x: a.0.min(b.0) - 1.0,
            y: a.1.min(b.1) - 1.0,
            width: (a.0 - b.0).abs() + 2.0,
            height: (a.1 - b.1).abs() + 2.0,
        };
        let crosses = |&segment: &(Point, Point)| {
            let samples = (length(segment) / 4.0).ceil();
            bounds(segment).overlaps(*place)
                && (0..=samples as usize)
                    .map(|at| along(segment, at as f64 / samples))
                    .any(|point| bounds((point, point)).overlaps(*place))
        };
        let is_outside = place.x < 0.0 || place.x + width > size.0 || place.y + height > size.1;
        (
            usize::from(is_outside) + taken.iter().filter(|other| other.overlaps(*place)).count(),
            (0..lines.len()).flat_map(segments).filter(crosses).count(),
        )
    };
    places.min_by_key(cost).unwrap_or(Rectangle { x: 0.0, y: 0.0, width, height })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::program::samples::{config, from_threads, threads};
    use crate::solve::explain::Inquiry;
    use crate::solve::search::{EngineKind, Solver};

    proptest! {
        #![proptest_config(config(40))]

        #[test]
        fn nothing_is_cut_off_and_no_label_covers_a_box(code in threads(1..=4, 1..=3)) {
            let solver = Solver::new(crate::read::rules::load("pso").unwrap().into(), EngineKind::Matrix).unwrap();
            let inquiry = Inquiry { solver: &solver, program: &from_threads(&code), options: &Default::default(), monitor: &Default::default() };
            for scene in inquiry.executions(None, 3).unwrap().0 {
                let Layout { size, boxes, routes } = Layout::of(&Picture::of_scene(String::new(), &scene));
                for (line, label) in &routes {
                    let corners = [(label.x, label.y), (label.x + label.width, label.y + label.height)];
                    prop_assert!(line.iter().chain(&corners).all(|&(x, y)| (0.0..=size.0).contains(&x) && (0.0..=size.1).contains(&y)));
                    prop_assert!(!boxes.values().any(|place| place.overlaps(*label)));
                }
            }
        }
    }
}
