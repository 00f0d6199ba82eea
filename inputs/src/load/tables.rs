//! Reads the tables that a segment's program uses, each once.

use std::sync::Arc;

use indexmap::IndexSet;
use inforce_common::{BlobId, encode};
use inforce_engine::{Column, KeyColumn, Table};
use inforce_formula::FileKind;
use inforce_formula::market::MarketTable;
use inforce_formula::program::{Program, TableRow, TableUse, Value};

use super::context::{Context, Memo};
use crate::TableSource;
use crate::valuation::SegmentSetup;

type StoredTable = (BlobId, Arc<Table>);

#[derive(Default)]
pub struct Tables(Memo<(Option<TableSource>, TableUse), Option<StoredTable>>);

impl Tables {
    /// A program's own tables, and their blobs.
    pub fn of(
        &mut self,
        segment: &SegmentSetup,
        program: &Program,
        context: &mut Context,
    ) -> Option<(Vec<BlobId>, Vec<Arc<Table>>)> {
        let own = program.tables.iter().filter(|table| MarketTable::of(table).is_none());
        let tables: Vec<_> = own.map(|table| self.get(segment, table, context)).collect();
        tables.into_iter().collect()
    }

    fn get(
        &mut self,
        segment: &SegmentSetup,
        table: &TableUse,
        context: &mut Context,
    ) -> Option<StoredTable> {
        let place = segment.place.key("tables");
        let source = segment.table_source(&table.name);
        if source.is_none() && table.rows.is_empty() {
            if !context.document.was_refused(&place) {
                let cause = format!(
                    "{} has no source for its {} table `{}`",
                    segment.label(),
                    if segment.kind == FileKind::Product { "product's" } else { "rules'" },
                    table.name
                );
                let help = format!("write {0} = \"{0}.csv\" under [{1}.tables]", table.name, segment.key());
                context.report(context.error(&place, cause).help(help));
            }
            return None;
        }
        self.0.get_or((source, table.clone()), |(source, table)| {
            let table = match source {
                Some(source) => context.reader.table_without_gaps(source, table)?,
                None => written_in_product(table),
            };
            Some((context.blobs.insert(encode(&table)), Arc::new(table)))
        })
    }
}

/// A table from the rows that its product gives.
fn written_in_product(table: &TableUse) -> Table {
    let column = |cell: &dyn Fn(&TableRow) -> &Value| {
        let (mut numbers, mut texts) = (Vec::new(), IndexSet::new());
        let mut codes = Vec::new();
        for row in &table.rows {
            match cell(row) {
                Value::Number(number) => numbers.push(*number),
                Value::Text(text) => codes.push(texts.insert_full(text.clone()).0 as u32),
            }
        }
        if codes.is_empty() {
            Column::Numbers(numbers)
        } else {
            Column::Texts { dictionary: texts.into_iter().collect(), codes }
        }
    };
    let key = |key: usize| KeyColumn::Values { column: column(&|row| &row.keys[key]), keep_last: false };
    Table {
        source: table.name.clone(),
        keys: (0..table.keys.len()).map(key).collect(),
        values: column(&|row| &row.value),
    }
}
