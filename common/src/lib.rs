//! What coordinator and worker share: valuation, task and partial result.
