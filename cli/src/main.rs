//! A valuation engine for life insurers.

fn main() {}
