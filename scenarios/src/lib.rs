//! Yield curves, shocks, rate and equity models, and their calibration.
