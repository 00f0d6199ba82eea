//! A table as an array of cells, which vector code reads with no search of rows.
//!
//! Each key's line is cut into stretches within which the table does one thing. A cell is a stretch of each key. It holds a
//! value or, where a key is interpolated, a line.

use inforce_formula::program::Matching;

/// A larger array would take longer to fill than most runs spend on the table.
const MOST_CELLS: f64 = 131_072.0;

/// Bands that start at whole numbers have a stretch for every whole number, unless they span more than this.
const WIDEST_RUN: f64 = 1_000.0;

/// Adding this to a small whole number leaves the number in the sum's lowest bits, which is how an array is indexed.
pub(crate) const WHOLE: f64 = (1u64 << 52) as f64;

/// An array's length is a power of two, so that masking keeps any index within it, and at least this.
pub(crate) const SHORTEST_ARRAY: usize = 16;

/// One of a table's arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    /// Those of a [`Line`], by cell.
    Below,
    Rise,
    Start,
    Width,
    /// Where the stretches of this argument start.
    Starts(u8),
}

/// What a table gives within a cell: `below + (key − start) / width × rise`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub below: f64,
    pub rise: f64,
    pub start: f64,
    pub width: f64,
}

impl Line {
    pub fn level(value: f64) -> Self {
        Self { below: value, rise: 0.0, start: 0.0, width: 1.0 }
    }
}

#[derive(Debug)]
pub(crate) struct Layout {
    /// One for each argument of a lookup.
    pub dimensions: Vec<Dimension>,
    /// The argument that is interpolated.
    pub interpolated: Option<usize>,
}

#[derive(Debug)]
pub(crate) struct Dimension {
    /// The table does the same all the way beyond these, which lie outside its keys.
    pub low: f64,
    pub high: f64,
    pub stretches: Stretches,
    /// The distance between the cells of neighbouring stretches.
    pub stride: f64,
}

#[derive(Debug)]
pub(crate) enum Stretches {
    /// The table does not vary by this key.
    One,
    /// The whole numbers from `low` to `high`. What lies between them has no cell.
    Whole,
    /// From each of those up to the next.
    Units,
    /// From each of these up to the next. The first is `low`.
    From(Vec<f64>),
}

impl Dimension {
    fn new(keys: &[f64], matching: Matching, stride: f64) -> Option<Self> {
        let mut keys = keys.to_vec();
        keys.sort_by(f64::total_cmp);
        keys.dedup();
        let (Some(&least), Some(&greatest)) = (keys.first(), keys.last()) else {
            return Some(Self { low: 0.0, high: 0.0, stretches: Stretches::One, stride });
        };
        let (low, high) = (least - 1.0, greatest + 1.0);
        let are_whole = keys.iter().all(|key| key.fract() == 0.0);
        let stretches = match matching {
            Matching::Exact | Matching::Clamp => are_whole.then_some(Stretches::Whole)?,
            Matching::Band | Matching::Interpolate if are_whole && high - low <= WIDEST_RUN => {
                Stretches::Units
            }
            Matching::Band | Matching::Interpolate => Stretches::From([&[low], &keys[..]].concat()),
        };
        // A cell's number is a sum of keys times strides, and must be exact.
        let reach = if matches!(stretches, Stretches::From(_)) { 1.0 } else { MOST_CELLS };
        (low.abs().max(high.abs()) * reach < WHOLE / 64.0).then_some(Self { low, high, stretches, stride })
    }

    fn count(&self) -> f64 {
        if let Stretches::From(starts) = &self.stretches {
            starts.len() as f64
        } else {
            self.high - self.low + 1.0
        }
    }

    fn start(&self, stretch: usize) -> f64 {
        if let Stretches::From(starts) = &self.stretches {
            starts[stretch]
        } else {
            self.low + stretch as f64
        }
    }
}

impl Layout {
    /// `keys` has the table's keys for each argument; none where it does not vary. `None` when they do not suit an array.
    pub(super) fn new(keys: &[(&[f64], Matching)]) -> Option<Self> {
        let (mut cells, mut dimensions) = (1.0, Vec::new());
        for &(keys, matching) in keys {
            let dimension = Dimension::new(keys, matching, cells)?;
            cells *= dimension.count();
            dimensions.push(dimension);
        }
        let interpolated = keys.iter().position(|(_, matching)| *matching == Matching::Interpolate);
        (cells <= MOST_CELLS && keys.len() <= u8::MAX.into()).then_some(Self { dimensions, interpolated })
    }

    /// The arrays, given the line that the table follows from any keys on.
    pub(super) fn fill(&self, line: impl Fn(&[f64]) -> Line) -> Vec<(Part, Vec<f64>)> {
        let cells: f64 = self.dimensions.iter().map(Dimension::count).product();
        let (mut point, mut lines) = (vec![0.0; self.dimensions.len()], Vec::new());
        for mut cell in 0..cells as usize {
            for (key, dimension) in point.iter_mut().zip(&self.dimensions) {
                let count = dimension.count() as usize;
                (*key, cell) = (dimension.start(cell % count), cell / count);
            }
            lines.push(line(&point));
        }
        let column = |part: fn(&Line) -> f64| lines.iter().map(part).collect();
        let mut arrays: Vec<(Part, Vec<f64>)> = vec![(Part::Below, column(|line| line.below))];
        if self.interpolated.is_some() {
            arrays.push((Part::Rise, column(|line| line.rise)));
            arrays.push((Part::Start, column(|line| line.start)));
            arrays.push((Part::Width, column(|line| line.width)));
        }
        for (argument, dimension) in (0..).zip(&self.dimensions) {
            if let Stretches::From(starts) = &dimension.stretches {
                arrays.push((Part::Starts(argument), starts.clone()));
            }
        }
        // No key is at or above a NaN.
        for (_, array) in &mut arrays {
            array.resize(array.len().next_power_of_two().max(SHORTEST_ARRAY), f64::NAN);
        }
        arrays
    }
}
