//! Charts as SVG. Legends are left to the page, which can wrap them.

use std::error::Error;
use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde::Serialize;

use crate::figure::{decimals_for, fixed, printable};

const INK: RGBColor = RGBColor(0x1c, 0x24, 0x30);
const GRID: RGBColor = RGBColor(0xe8, 0xeb, 0xef);
const RULE: RGBColor = RGBColor(0x8a, 0x94, 0xa1);

/// Colours that stay apart under the common kinds of colour blindness. The last is for totals.
pub(super) const PALETTE: [RGBColor; 7] = [
    RGBColor(0x1f, 0x5a, 0x96),
    RGBColor(0xd9, 0x7b, 0x1c),
    RGBColor(0x2a, 0x9d, 0x8f),
    RGBColor(0xb5, 0x4a, 0x8c),
    RGBColor(0x7f, 0xb3, 0xe0),
    RGBColor(0x9a, 0x8c, 0x3a),
    INK,
];

const WIDE: u32 = 900;
const NARROW: u32 = 440;
/// In plotters' units, which are 1.24 to a pixel.
const FONT: f64 = 14.5;
const TICKS: usize = 7;
/// The pixels that a category's name may take before it is cut short.
const LONGEST_LABEL: u32 = 300;

/// A finished chart.
#[derive(Serialize)]
pub(super) struct Chart {
    title: String,
    svg: String,
    wide: bool,
    legend: Vec<Key>,
}

#[derive(Serialize)]
struct Key {
    name: String,
    colour: String,
    stroke: &'static str,
}

type Point = (f64, f64);

/// What is drawn.
pub(super) enum Mark {
    Line(Vec<Point>),
    Dashes(Vec<Point>),
    Dots(Vec<Point>),
    /// Rectangles, each between two corners.
    Boxes(Vec<[Point; 2]>),
    /// Text that starts just right of each point.
    Labels(Vec<(Point, String)>),
}

impl Mark {
    fn points(&self) -> Vec<Point> {
        match self {
            Self::Line(points) | Self::Dashes(points) | Self::Dots(points) => points.clone(),
            Self::Boxes(boxes) => boxes.concat(),
            Self::Labels(labels) => labels.iter().map(|(point, _)| *point).collect(),
        }
    }
}

/// What runs along an axis.
pub(super) enum Axis {
    /// Numbers, under a title that names their unit.
    Numbers(&'static str),
    /// Money, shown in thousands, millions or billions as suits.
    Amounts(&'static str),
    /// Names, the first at 0, the next at 1 and so on.
    Categories(String, Vec<String>),
}

/// An axis laid out.
struct Scale {
    title: String,
    range: Range<f64>,
    divisor: f64,
    names: Vec<String>,
}

impl Scale {
    fn new(axis: Axis, values: impl Iterator<Item = f64>, padding: f64) -> Self {
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), value| (value.min(low), value.max(high)));
        let largest = low.abs().max(high.abs());
        // A flat line still needs an axis of some length.
        let pad = if high - low > (1e-6 * largest).max(1e-9) {
            padding * (high - low)
        } else {
            (0.01 * largest).max(1.0)
        };
        let range = low - pad..high + pad;
        match axis {
            Axis::Numbers(title) => Self { title: title.to_owned(), range, divisor: 1.0, names: Vec::new() },
            Axis::Amounts(title) => {
                let units = [(1e9, "billions"), (1e6, "millions"), (1e3, "thousands")];
                let (divisor, unit) = units
                    .into_iter()
                    .find(|(size, _)| largest >= 5.0 * size)
                    .unwrap_or((1.0, "currency units"));
                Self { title: format!("{title} ({unit})"), range, divisor, names: Vec::new() }
            }
            Axis::Categories(title, names) => {
                let names: Vec<_> = names.iter().map(|name| shortened(name, LONGEST_LABEL)).collect();
                Self {
                    title: shortened(&title, LONGEST_LABEL),
                    range: -0.6..names.len() as f64 - 0.4,
                    divisor: 1.0,
                    names,
                }
            }
        }
    }

    fn ticks(&self) -> usize {
        if self.names.is_empty() { TICKS } else { 0 }
    }

    fn tick(&self, value: f64) -> String {
        // Ticks fall 1, 2 or 5 times a power of ten apart.
        let least_step = (self.range.end - self.range.start) / self.divisor / (TICKS + 1) as f64;
        fixed(value / self.divisor, decimals_for(2.0 * least_step, 1))
    }
}

/// A generous estimate of a text's width in pixels.
fn width(text: &str) -> u32 {
    let each = |character: char| match character {
        'm' | 'w' | '%' | '@' | 'A'..='Z' => 11,
        _ if character.is_ascii() => 7,
        _ => 13,
    };
    text.chars().map(each).sum()
}

fn shortened(text: &str, pixels: u32) -> String {
    let mut text: String = printable(text).chars().take(pixels as usize).collect();
    if width(&text) > pixels {
        while width(&text) + width("…") > pixels {
            text.pop();
        }
        text.push('…');
    }
    text
}

/// A chart being put together.
pub(super) struct Plot {
    title: String,
    wide: bool,
    axes: (Axis, Axis),
    marks: Vec<(RGBColor, Mark)>,
    legend: Vec<Key>,
}

impl Plot {
    pub(super) fn new(title: &str, wide: bool, across: Axis, up: Axis) -> Self {
        Self { title: printable(title), wide, axes: (across, up), marks: Vec::new(), legend: Vec::new() }
    }

    /// Upright bars, one for each name.
    pub(super) fn columns(title: &str, wide: bool, across: &str, up: Axis, bars: Vec<(String, f64)>) -> Self {
        let boxes = bars
            .iter()
            .enumerate()
            .map(|(at, (_, value))| [(at as f64 - 0.35, 0.0), (at as f64 + 0.35, *value)]);
        let mark = Mark::Boxes(boxes.collect());
        let names = Axis::Categories(across.to_owned(), bars.into_iter().map(|(name, _)| name).collect());
        Self::new(title, wide, names, up).with("", PALETTE[0], mark)
    }

    /// Level bars from the top down, each with a name, a start, an end and a figure written beside it.
    pub(super) fn bars(title: &str, across: Axis, bars: Vec<(String, Range<f64>, String)>) -> Self {
        let placed =
            || bars.iter().rev().enumerate().map(|(at, (_, span, figure))| (at as f64, span, figure));
        let boxes = |rising: bool| {
            let chosen = placed().filter(|(_, span, _)| (span.end >= span.start) == rising);
            Mark::Boxes(
                chosen.map(|(at, span, _)| [(span.start, at - 0.33), (span.end, at + 0.33)]).collect(),
            )
        };
        let figures = placed().map(|(at, span, figure)| ((span.start.max(span.end), at), figure.clone()));
        let names =
            Axis::Categories(String::new(), bars.iter().rev().map(|(name, ..)| name.clone()).collect());
        Self::new(title, true, across, names)
            .with("", PALETTE[0], boxes(true))
            .with("", PALETTE[1], boxes(false))
            .with("", INK, Mark::Labels(figures.collect()))
    }

    /// Adds a mark, which is in the legend if it has a name.
    pub(super) fn with(mut self, name: &str, colour: RGBColor, mark: Mark) -> Self {
        if !name.is_empty() && !mark.points().is_empty() {
            let RGBColor(red, green, blue) = colour;
            let stroke = if matches!(mark, Mark::Dashes(_)) { "dotted" } else { "solid" };
            self.legend.push(Key {
                name: printable(name),
                colour: format!("#{red:02x}{green:02x}{blue:02x}"),
                stroke,
            });
        }
        self.marks.push((colour, mark));
        self
    }

    /// `None` when there is nothing to draw.
    pub(super) fn finish(self) -> Option<Chart> {
        let points: Vec<Point> = self.marks.iter().flat_map(|(_, mark)| mark.points()).collect();
        if points.is_empty() || !points.iter().all(|(x, y)| x.abs() + y.abs() < 1e100) {
            return None;
        }
        let across = Scale::new(self.axes.0, points.iter().map(|point| point.0), 0.03);
        let up = Scale::new(self.axes.1, points.iter().map(|point| point.1).chain([0.0]), 0.05);
        let mut svg = String::new();
        draw(&mut svg, if self.wide { WIDE } else { NARROW }, &across, &up, &self.marks).ok()?;
        Some(Chart { title: self.title, svg, wide: self.wide, legend: self.legend })
    }
}

fn draw(
    svg: &mut String,
    pixels: u32,
    across: &Scale,
    up: &Scale,
    marks: &[(RGBColor, Mark)],
) -> Result<(), Box<dyn Error>> {
    let widest = |names: &[String]| names.iter().map(|name| width(name)).max().unwrap_or(0);
    let ends = |scale: &Scale| widest(&[scale.tick(scale.range.start), scale.tick(scale.range.end)]);
    let (height, left) = match up.names.len() {
        0 => (270, 38 + ends(up)),
        count => (56 + 22 * count as u32, 14 + widest(&up.names)),
    };
    let overhang = marks.iter().map(|(_, mark)| match mark {
        Mark::Labels(labels) => labels.iter().map(|(_, text)| width(text)).max().unwrap_or(0),
        _ => 0,
    });
    let right = 8 + overhang.max().unwrap_or(0).max(ends(across) / 2);
    let root = SVGBackend::with_string(svg, (pixels, height)).into_drawing_area();
    let mut chart = ChartBuilder::on(&root)
        .margin(4)
        .margin_top(10)
        .margin_right(right)
        .x_label_area_size(42)
        .y_label_area_size(left)
        .build_cartesian_2d(across.range.clone(), up.range.clone())?;
    let font = ("sans-serif", FONT).into_font().color(&INK);
    chart
        .configure_mesh()
        .x_labels(across.ticks())
        .y_labels(up.ticks())
        .max_light_lines(0)
        .bold_line_style(GRID)
        .axis_style(RULE)
        .label_style(font.clone())
        .x_label_formatter(&|&value| across.tick(value))
        .y_label_formatter(&|&value| up.tick(value))
        .x_desc(&across.title)
        .y_desc(&up.title)
        .draw()?;
    if up.names.is_empty() {
        chart.draw_series([PathElement::new([(across.range.start, 0.0), (across.range.end, 0.0)], RULE)])?;
    }
    let write = |text: &str, (x, y): (i32, i32), (right, down): (i32, i32), anchor: HPos| {
        root.draw_text(text, &font.pos(Pos::new(anchor, VPos::Center)), (x + right, y + down))
    };
    for (at, name) in up.names.iter().enumerate() {
        write(name, chart.backend_coord(&(across.range.start, at as f64)), (-8, 0), HPos::Right)?;
    }
    // Names that would collide are thinned out, and one that is wider than its place is cut short.
    let place = (pixels - left - right - 4) / (across.names.len() as u32 + 1).min(pixels / 4);
    let crowded = across.names.len() > 8;
    let every = if crowded {
        (widest(&across.names).min(70) + 6) as usize * (across.names.len() + 1)
            / (pixels - left - right) as usize
            + 1
    } else {
        1
    };
    for (at, name) in across.names.iter().enumerate().step_by(every) {
        let name = shortened(name, if crowded { 70 } else { place.max(20) });
        write(&name, chart.backend_coord(&(at as f64, up.range.start)), (0, 14), HPos::Center)?;
    }
    for (colour, mark) in marks {
        let stroke = colour.stroke_width(2);
        match mark {
            Mark::Line(points) => _ = chart.draw_series(LineSeries::new(points.clone(), stroke))?,
            Mark::Dashes(points) => {
                _ = chart.draw_series(DashedLineSeries::new(points.clone(), 4, 4, stroke))?
            }
            Mark::Dots(points) => {
                _ = chart.draw_series(points.iter().map(|&at| Circle::new(at, 3, colour.filled())))?
            }
            Mark::Boxes(boxes) => {
                _ = chart
                    .draw_series(boxes.iter().map(|&corners| Rectangle::new(corners, colour.filled())))?
            }
            Mark::Labels(labels) => labels
                .iter()
                .try_for_each(|(at, text)| write(text, chart.backend_coord(at), (5, 0), HPos::Left))?,
        }
    }
    Ok(root.present()?)
}
