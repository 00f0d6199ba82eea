//! Runs valuation tasks, locally or for a coordinator.
