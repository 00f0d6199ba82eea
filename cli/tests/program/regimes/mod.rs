//! Regimes: capital, IFRS 17 and US reserves against worked cases, and mistakes in them.

mod capital;
mod ifrs17;
mod mistakes;
mod reserves;
