//! Scenarios are simulated in tiles, with one value for each scenario of the tile in an array.
//!
//! Functions on such arrays are `#[inline(always)]`, so that they compile for the vector path that calls them.

use std::ops::Range;

/// The scenarios in a full tile.
pub(crate) const LANES: usize = 64;

/// One value for each scenario of a tile.
pub(crate) type Lanes = [f64; LANES];

/// The lanes of a tile that holds `width` scenarios. The stated bound lets loops drop their index checks.
#[inline(always)]
pub(crate) fn lanes(width: usize) -> Range<usize> {
    0..width.min(LANES)
}

/// The lanes whose bits are set in `mask`.
#[inline(always)]
pub(crate) fn flagged(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % LANES);
        mask &= mask.wrapping_sub(1);
        lane
    })
}
