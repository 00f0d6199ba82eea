//! Rows written in the valuation file, as a sheet.

use super::rows::{Rows, Slot};
use super::{Body, Origin, Sheet, Unit};
use crate::Problem;
use crate::cell::Notation;
use crate::source::{InlineRow, Scalar};

impl Sheet {
    /// `title` is what messages call the rows, and `in_order` names the cells of a row that is a list.
    pub fn inline(title: String, written: &[InlineRow], in_order: &[String]) -> Result<Self, Problem> {
        let origin = Origin { name: title, unit: Unit::Row, offset: 0 };
        let mut header: Vec<String> = Vec::new();
        let mut rows = Rows::default();
        for (line, row) in (1..).zip(written) {
            let cells: Vec<(&String, &Scalar)> = match row {
                InlineRow::ByName(cells) => cells.iter().collect(),
                InlineRow::InOrder(cells) if cells.len() == in_order.len() => {
                    in_order.iter().zip(cells).collect()
                }
                InlineRow::InOrder(_) if in_order.is_empty() => {
                    return Err(origin.at_row(line, "a row must name its values, as in { issue_age = 40 }"));
                }
                InlineRow::InOrder(cells) => {
                    let (count, names) = (cells.len(), in_order.join(", "));
                    return Err(
                        origin.at_row(line, format!("the row has {count} values, where [{names}] is needed"))
                    );
                }
            };
            rows.put(line, 0, Slot::Empty);
            for (name, value) in cells {
                let column = header.iter().position(|known| known == name).unwrap_or_else(|| {
                    header.push(name.clone());
                    header.len() - 1
                });
                let slot = match value {
                    Scalar::Integer(integer) => Slot::Integer(*integer),
                    Scalar::Number(number) => Slot::Number(*number),
                    Scalar::Text(text) => rows.store(text),
                    Scalar::Truth(truth) => Slot::Truth(*truth),
                    Scalar::Date(day) => Slot::Date(*day),
                };
                rows.put(line, column, slot);
            }
        }
        let (count, notation) = (rows.len(), Notation::INLINE);
        Ok(Self { header, short_rows: true, ..Self::new(origin, notation, count, Body::Held(rows)) })
    }
}
