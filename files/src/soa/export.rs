//! The SOA's CSV export: `Key:,value` lines, and for each table a grid under `Row\Column`.

use inforce_formula::program::Type;

use super::{SoaFile, SoaTable, axis_name};
use crate::cell::Cell;
use crate::problem::printable;
use crate::sheet::{Held, Rows, Sheet};
use crate::{Problem, name};

pub(crate) fn is_export(rows: &Rows) -> bool {
    let has =
        |label: &str| (0..rows.len().min(60)).any(|row| name::same(&rows.cell(row, 0).spelling(), label));
    has("Table #") && has("Row\\Column")
}

pub(super) fn check_scaling(factor: &str) -> Result<(), String> {
    if factor.is_empty() || factor.parse() == Ok(0.0) {
        return Ok(());
    }
    Err(format!("the scaling factor is {}, and only tables with a factor of 0 are read", printable(factor)))
}

pub(super) fn parse(sheet: Sheet) -> Result<SoaFile, Problem> {
    let held = Held::read(sheet)?;
    let mut file = SoaFile { format: "SOA CSV export", ..SoaFile::default() };
    // The keys that head the columns of the grid being read.
    let mut columns: Option<Vec<i32>> = None;
    for row in held.rows() {
        let label = name::fold(&row.cell(0).spelling());
        let value = || row.cell(1).spelling().into_owned();
        let key = |column| row.value(column, Type::Integer).map(|key| key as i32);
        let filled = || (1..row.extent()).filter(|&column| row.cell(column) != Cell::Empty);
        match (label.as_str(), file.tables.last_mut(), &columns) {
            ("table#", ..) => {
                file.tables.push(SoaTable::default());
                columns = None;
            }
            ("tablename:", None, _) => file.name = value(),
            ("tableidentity:", None, _) => file.identity = value(),
            ("contenttype:", None, _) => file.content = value(),
            ("tabledescription:", None, _) => file.description = value(),
            (_, None, _) => {}
            ("row\\column", ..) => columns = Some((1..row.extent()).map(key).collect::<Result<_, _>>()?),
            (_, Some(table), Some(columns)) => {
                if row.extent() > columns.len() + 1 {
                    return Err(row.error("the row has more rates than the grid has columns"));
                }
                let first = key(0)?;
                for (column, &second) in (1..).zip(columns) {
                    let rate = (!row.cell(column).is_empty())
                        .then(|| row.value(column, Type::Number))
                        .transpose()?;
                    match columns.len() {
                        1 => table.put(None, first, rate),
                        _ => table.put(Some(first), second, rate),
                    }
                }
            }
            ("tabledescription:", Some(table), None) => table.description = value(),
            ("scalingfactor:", ..) => check_scaling(&value()).map_err(|cause| row.error(cause))?,
            (label, Some(table), None) if label.ends_with(">id:") || label.ends_with(">axisname:") => {
                table.axes = filled().map(|column| axis_name(&row.cell(column).spelling())).collect();
            }
            _ => {}
        }
    }
    file.tables.iter_mut().for_each(SoaTable::settle_axes);
    Ok(file)
}
