//! A traced policy as tables.

use std::ops::Range;

use inforce_common::NET_OUTGO;
use inforce_engine::{ScenarioView, Trace};
use inforce_formula::Program;
use inforce_formula::program::{Item, NodeId, Quantity, Role, Timing, Type};
use inforce_inputs::written;
use inforce_reports::{Cell, Kind, Table, cells};
use inforce_scenarios::is_private_series;
use inforce_worker::PolicyPath;

pub struct Reading<'a> {
    pub program: &'a Program,
    pub trace: &'a Trace<'a>,
    market: ScenarioView<'a>,
    scenario: usize,
    /// A regime's own items, which have figures and no present values.
    of_regime: Option<&'a [Item]>,
}

/// A value for a person to read: a number has about seven significant digits, and a fault says so.
pub fn shown(trace: &Trace, node: NodeId, kind: Type, step: usize) -> String {
    match trace.number(node, step) {
        Err(_) => "no value".to_owned(),
        Ok(code) if kind == Type::Text => trace.text(code).to_owned(),
        Ok(number) if matches!(kind, Type::Boolean | Type::Date) => written(number, kind),
        Ok(number) => rounded(number),
    }
}

fn rounded(number: f64) -> String {
    let digits = if number.abs() >= 1e5 { format!("{number:.2}") } else { format!("{number:.6e}") };
    let number = digits.parse().unwrap_or(number) + 0.0;
    if number == 0.0 || (1e-6..1e15).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

fn kind_of(quantity: &Quantity) -> Kind {
    match quantity.kind {
        Type::Number | Type::Rate => Kind::Number,
        Type::Integer => Kind::Integer,
        Type::Boolean => Kind::Boolean,
        Type::Date | Type::Text => Kind::Text,
    }
}

impl<'a> Reading<'a> {
    pub fn new(path: &'a PolicyPath, trace: &'a Trace<'a>) -> Self {
        let (market, scenario) = path.market();
        Self { program: path.model().program(), trace, market, scenario, of_regime: None }
    }

    pub fn of_regime(
        program: &'a Program,
        trace: &'a Trace<'a>,
        market: ScenarioView<'a>,
        own_items: usize,
    ) -> Self {
        Self { program, trace, market, scenario: 0, of_regime: Some(&program.items[..own_items]) }
    }

    pub fn steps(&self) -> usize {
        self.trace.steps()
    }

    /// A row for each step: every quantity, the market, and each item's share of its present value.
    pub fn by_step(&self) -> Table {
        let quantities: Vec<_> = self.program.quantities.iter().collect();
        let mut further = self.market_rows();
        further.extend(self.discounted().into_iter().map(|(name, values)| (format!("pv({name})"), values)));
        self.table(&quantities, &further)
    }

    /// One quantity in each step.
    pub fn of_quantity(&self, quantity: &Quantity) -> Table {
        self.table(&[quantity], &[])
    }

    fn table(&self, quantities: &[&Quantity], further: &[(String, Vec<f64>)]) -> Table {
        // A product may have a quantity of its own by this name.
        let step = if quantities.iter().any(|quantity| quantity.name == "step") { "step()" } else { "step" };
        let columns = quantities.iter().map(|quantity| (quantity.name.as_str(), kind_of(quantity)));
        let columns = columns.chain(further.iter().map(|(name, _)| (name.as_str(), Kind::Number)));
        let mut table = Table::new("steps", [(step, Kind::Integer)].into_iter().chain(columns));
        for step in 0..self.steps() {
            let texts: Vec<_> = quantities.iter().map(|q| shown(self.trace, q.node, q.kind, step)).collect();
            let values = quantities.iter().zip(&texts).map(|(quantity, text)| {
                self.trace.number(quantity.node, step).map_or(Cell::Null, |number| match kind_of(quantity) {
                    Kind::Text => Cell::Text(text),
                    Kind::Integer => Cell::Integer(number as i64),
                    Kind::Number => Cell::Number(number + 0.0),
                    Kind::Boolean => Cell::Boolean(number != 0.0),
                })
            });
            table.push(
                [Cell::from(step + 1)]
                    .into_iter()
                    .chain(values)
                    .chain(further.iter().map(|(_, values)| values[step].into())),
            );
        }
        table
    }

    /// A row for each quantity, and a column for each of a few steps.
    pub fn across(&self, steps: Range<usize>) -> Table {
        let titles =
            ["quantity".to_owned()].into_iter().chain(steps.clone().map(|step| format!("step {}", step + 1)));
        let mut table = Table::new("steps", titles.map(|title| (title, Kind::Text)));
        let mut push = |name: &String, values: Vec<String>| {
            table.push([name].into_iter().chain(&values).map(Cell::from))
        };
        for quantity in &self.program.quantities {
            push(
                &quantity.name,
                steps.clone().map(|step| shown(self.trace, quantity.node, quantity.kind, step)).collect(),
            );
        }
        // A regime's series have names as long as their formulas.
        for (name, values) in self.market_rows().into_iter().filter(|_| self.of_regime.is_none()) {
            push(&name, values[steps.clone()].iter().copied().map(rounded).collect());
        }
        table
    }

    /// Each item's present value, or a regime's figures.
    pub fn totals(&self) -> Table {
        if let Some(items) = self.of_regime {
            let mut table = Table::new("figures", [("figure", Kind::Text), ("value", Kind::Number)]);
            for item in items.iter().filter(|item| item.role == Role::Report) {
                table.push(cells![&item.name, self.trace.number(item.node, 0).ok()]);
            }
            return table;
        }
        let mut table = Table::new("present_values", [("item", Kind::Text), ("present_value", Kind::Number)]);
        for (name, values) in self.discounted() {
            table.push(cells![name, values.iter().sum::<f64>() + 0.0]);
        }
        table
    }

    pub fn formulas(&self) -> Table {
        let columns = [
            ("quantity", Kind::Text),
            ("formula", Kind::Text),
            ("file", Kind::Text),
            ("line", Kind::Integer),
        ];
        let mut table = Table::new("formulas", columns);
        for Quantity { name, formula, origin, .. } in &self.program.quantities {
            table.push(cells![name, formula, &origin.file, origin.line as usize]);
        }
        table
    }

    /// The series that no quantity is named after, and the deflator at the end of each step.
    fn market_rows(&self) -> Vec<(String, Vec<f64>)> {
        let path = |values: &[f64]| {
            values.iter().skip(self.scenario).step_by(self.market.scenarios).copied().collect()
        };
        let series = self.program.series.iter().map(String::as_str).zip(self.market.series.iter().copied());
        let series = series.filter(|(name, _)| {
            *name != "discount"
                && !is_private_series(name)
                && self.program.quantities.iter().all(|q| q.name != *name)
        });
        series
            .chain([("deflator(end)", self.market.discount)])
            .map(|(name, values)| (name.to_owned(), path(values)))
            .collect()
    }

    /// Each item that has a present value, and then net outgo, deflated in each step. A fault is NaN.
    fn discounted(&self) -> Vec<(&'a str, Vec<f64>)> {
        if self.of_regime.is_some() {
            return Vec::new();
        }
        let deflated = |node: NodeId, timing: Timing, step| {
            self.trace.number(node, step).unwrap_or(f64::NAN)
                * self.market.deflator(timing, step, self.scenario)
        };
        let mut net = vec![0.0; self.steps()];
        let mut rows = Vec::new();
        for parts in self.program.lines().filter(|parts| parts[0].role != Role::Balance) {
            let Item { name, role, .. } = &parts[0];
            let in_step = |step| parts.iter().map(|part| deflated(part.node, part.timing, step)).sum();
            let values: Vec<f64> = (0..self.steps()).map(in_step).collect();
            if let Some(sign) = inforce_common::outgo_sign(*role) {
                inforce_common::add_scaled(&mut net, sign, &values);
            }
            rows.push((name.as_str(), values));
        }
        rows.push((NET_OUTGO, net));
        rows
    }
}
