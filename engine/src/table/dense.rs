//! A table's values at every combination of whole keys, which a row of lanes reads with no search.
//!
//! Most keys are ages, durations or texts' codes. Each dimension runs one past the table's keys at both ends,
//! since whatever a table does beyond its keys, it does the same all the way.

/// A larger array would take longer to fill than most runs spend on the table.
const MOST_CELLS: f64 = 65_536.0;

/// Adding this to a small whole number leaves the number in the sum's lowest bits.
const WHOLE: f64 = (1u64 << 52) as f64;

#[derive(Debug)]
pub(crate) struct DenseTable {
    /// One for each argument of a lookup.
    dimensions: Vec<Dimension>,
    /// The value in each cell, and then a NaN.
    values: Vec<f64>,
}

#[derive(Debug)]
struct Dimension {
    low: f64,
    high: f64,
    /// The distance between the cells of neighbouring keys.
    stride: f64,
}

impl DenseTable {
    /// `keys` has the table's keys for each argument; none where it does not vary. `None` when they spread too far.
    pub fn new(keys: &[&[f64]], value: impl Fn(&[f64]) -> f64) -> Option<Self> {
        let mut cells = 1.0;
        let mut dimensions = Vec::new();
        for keys in keys {
            let low = keys.iter().copied().reduce(f64::min).map_or(0.0, |least| least.ceil() - 1.0);
            let high = keys.iter().copied().reduce(f64::max).map_or(0.0, |greatest| greatest.floor() + 1.0);
            dimensions.push(Dimension { low, high, stride: cells });
            cells *= high - low + 1.0;
            if cells > MOST_CELLS || low.abs().max(high.abs()) > WHOLE {
                return None;
            }
        }
        let mut point: Vec<f64> = dimensions.iter().map(|dimension| dimension.low).collect();
        let mut values = Vec::new();
        for _ in 0..cells as usize {
            values.push(value(&point));
            for (key, dimension) in point.iter_mut().zip(&dimensions) {
                *key = if *key < dimension.high { *key + 1.0 } else { dimension.low };
                if *key > dimension.low {
                    break;
                }
            }
        }
        values.push(f64::NAN);
        Some(Self { dimensions, values })
    }

    /// Finds each lane's cell, given a row for each key. False if a key within the table's range is not whole.
    #[inline(always)]
    pub fn locate<'a>(&self, rows: impl Iterator<Item = &'a [f64]>, cells: &mut [f64]) -> bool {
        let mut is_between = false;
        cells.fill(WHOLE);
        for (&Dimension { low, high, stride }, row) in self.dimensions.iter().zip(rows) {
            for (cell, &key) in cells.iter_mut().zip(row) {
                // A NaN passes both limits, and makes a cell past the last.
                let key = if key < low { low } else { key };
                let key = if key > high { high } else { key };
                is_between |= key.floor() < key;
                *cell += (key - low) * stride;
            }
        }
        !is_between
    }

    #[inline(always)]
    pub fn read(&self, cells: &[f64], results: &mut [f64]) {
        let values = &self.values[..];
        let Some(last) = values.len().checked_sub(1) else { return };
        for (result, cell) in results.iter_mut().zip(cells) {
            *result = values[cell.to_bits().wrapping_sub(WHOLE.to_bits()).min(last as u64) as usize];
        }
    }
}
