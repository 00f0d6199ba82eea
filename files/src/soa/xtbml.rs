//! XTbML, the SOA's XML format for rate tables.

use quick_xml::events::{BytesStart, Event};

use super::{SoaFile, SoaTable, axis_name};
use crate::cell::{Cell, Notation};
use crate::problem::printable;
use crate::{Problem, limits};
use inforce_formula::program::Type;

pub(super) fn parse(file: &str, text: &str) -> Result<SoaFile, Problem> {
    let mut xml = quick_xml::Reader::from_str(text);
    xml.config_mut().expand_empty_elements = true;
    let mut parser = Parser { file, ..Parser::default() };
    loop {
        let step = match xml.read_event() {
            Ok(Event::Eof) if parser.depth == 0 => break,
            Ok(Event::Eof) => Err(parser.error("the file ends in the middle of its XML")),
            Ok(event) => parser.take(event),
            Err(error) => {
                Err(parser.error(format!("the XML is not well formed: {}", printable(&error.to_string()))))
            }
        };
        step.map_err(|problem| {
            let before = text.bytes().take(xml.buffer_position() as usize);
            problem.line(1 + before.filter(|&byte| byte == b'\n').count())
        })?;
    }
    parser.finish()
}

#[derive(Default)]
struct Parser<'a> {
    file: &'a str,
    read: SoaFile,
    depth: usize,
    /// The text since the last tag opened.
    text: String,
    /// The key, if any, of each open `Axis` element.
    rows: Vec<Option<i32>>,
    /// The key of the open `Y` element.
    column: Option<i32>,
    table: Option<SoaTable>,
}

impl Parser<'_> {
    fn take(&mut self, event: Event<'_>) -> Result<(), Problem> {
        match event {
            Event::Start(element) => self.open(&element)?,
            Event::End(element) => self.close(element.local_name().as_ref())?,
            Event::Text(text) => self.text.push_str(&text),
            Event::CData(text) => self.text.push_str(&text),
            Event::GeneralRef(reference) => {
                let character = reference.resolve_char_ref().ok().flatten().map(String::from);
                let named = quick_xml::escape::resolve_xml_entity(&reference);
                self.text.push_str(character.as_deref().or(named).unwrap_or("\u{fffd}"));
            }
            _ => {}
        }
        Ok(())
    }

    fn open(&mut self, element: &BytesStart<'_>) -> Result<(), Problem> {
        self.depth += 1;
        limits::XML_DEPTH.check(self.depth, self.file)?;
        self.text.clear();
        let attribute = |name| element.try_get_attribute(name).ok().flatten().map(|found| found.value);
        let file = self.file;
        let key = || {
            let not_whole = |key: &str| {
                Problem::error(file, format!("the key \"{}\" is not a whole number", printable(key)))
            };
            attribute("t").map(|key| key.trim().parse().map_err(|_| not_whole(&key))).transpose()
        };
        match (element.local_name().as_ref(), &mut self.table) {
            (root, _) if self.depth == 1 && !root.eq_ignore_ascii_case("XTbML") => {
                return Err(
                    self.error(format!("this is not XTbML: its first element is <{}>", printable(root)))
                );
            }
            ("Table", _) => self.table = Some(SoaTable::default()),
            ("AxisDef", Some(table)) => table.axes.push(axis_name(&attribute("id").unwrap_or_default())),
            ("Axis", _) => self.rows.push(key()?),
            ("Y", _) => self.column = key()?,
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self, name: &str) -> Result<(), Problem> {
        self.depth = self.depth.saturating_sub(1);
        let text = self.text.trim();
        let Some(table) = &mut self.table else {
            match name {
                "TableName" => self.read.name = text.to_owned(),
                "ContentType" => self.read.content = text.to_owned(),
                "TableDescription" => self.read.description = text.to_owned(),
                "TableIdentity" => self.read.identity = text.to_owned(),
                _ => {}
            }
            return Ok(());
        };
        match name {
            "Table" => self.read.tables.extend(self.table.take()),
            "TableDescription" => table.description = text.to_owned(),
            "AxisName" if !text.is_empty() => {
                table.axes.last_mut().into_iter().for_each(|axis| *axis = axis_name(text))
            }
            "ScalingFactor" => super::export::check_scaling(text).map_err(|cause| self.error(cause))?,
            "Axis" => _ = self.rows.pop(),
            "Y" => {
                let mut rows = self.rows.iter().flatten().copied();
                let (row, Some(column), None) = (rows.next(), self.column.take(), rows.next()) else {
                    return Err(self.error("a rate needs a key `t`, and a table one axis or two"));
                };
                if !table.cells.is_empty() && row.is_some() != table.first_column.is_some() {
                    return Err(self.error("the table mixes rates of one axis and of two"));
                }
                let cell = Cell::from_text(text);
                let rate =
                    (!cell.is_empty()).then(|| cell.value(Type::Number, None, &Notation::INLINE)).transpose();
                let place = |cause| Problem::error(self.file, cause);
                table.put(row, column, rate.map_err(|flaw| flaw.explain(cell, "value", place))?);
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(mut self) -> Result<SoaFile, Problem> {
        // A one-year select period is published as two tables that each declare a duration but have none.
        if let [select, ultimate] = &mut self.read.tables[..]
            && [&select, &ultimate]
                .iter()
                .all(|table| table.axes == ["age", "duration"] && table.first_column.is_none())
        {
            select.first_column = Some(1);
            select.cells.iter_mut().for_each(|(keys, _)| keys[1] = 1);
        }
        self.read.tables.iter_mut().for_each(SoaTable::settle_axes);
        if self.read.tables.iter().all(|table| table.cells.is_empty()) {
            return Err(self.error("there are no rates in it"));
        }
        Ok(SoaFile { format: "XTbML", ..self.read })
    }

    fn error(&self, cause: impl Into<String>) -> Problem {
        Problem::error(self.file, cause)
    }
}
