//! The valuation file: its keys, the places where they are written, and its variants worked out.

mod document;
pub(crate) mod edits;
mod keys;
mod setup;
mod stress;
#[cfg(test)]
mod tests;
mod values;

pub(crate) use document::{At, Document, Place};
pub use edits::with_date;
pub use inforce_files::nearest_choice as nearest;
pub(crate) use keys::{
    AllOrSome, DurationKeys, OptionKeys, OutputKeys, PolicyValues, ScenarioFileKeys, ValuationKeys,
};
pub(crate) use setup::{ALSO_A_TABLE, Breakdown, Scenarios, SegmentSetup, Setup, setups, side_name};
pub(crate) use stress::{STRESS, SegmentStress, ShockKeys, Stress};
pub(crate) use values::{Assumed, NumberOrText};

/// The JSON Schema of a valuation file, for editors.
pub fn valuation_schema() -> serde_json::Value {
    schemars::generate::SchemaSettings::draft07()
        .into_generator()
        .into_root_schema_for::<ValuationKeys>()
        .to_value()
}
