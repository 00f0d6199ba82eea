//! Plans a valuation's tasks, leases them, and journals and merges their results.
