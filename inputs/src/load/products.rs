//! Finds each segment's product, and binds it to the assumptions and formulas of a variant.

use std::path::{Component, Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use inforce_common::Exercise;
use inforce_formula::program::{Check, NodeId, Origin, Type};
use inforce_formula::query::Query;
use inforce_formula::{
    Binding, Errors, Extras, FileKind, Override, Product, Program, Settings, Source, library,
};

use super::context::{Context, Memo};
use super::option;
use crate::remote;
use crate::valuation::{At, NumberOrText, Place, Scenarios, SegmentSetup, Setup, nearest};
use crate::{PolicySource, Problem};

/// A larger factor on a table is taken for a percentage.
const LARGEST_SCALE: f64 = 10.0;

#[derive(Default)]
pub struct Products {
    opened: Memo<(String, FileKind), Option<Rc<Product>>>,
    /// The files that are yet to be searched for formulas that nothing reads.
    unsearched: Vec<Rc<Product>>,
    /// For some policies and a product's columns, those that the policies have.
    columns: Memo<(PolicySource, Vec<String>), Option<Vec<String>>>,
}

/// A segment's product under one variant.
pub struct Bound {
    pub program: Arc<Program>,
    /// A liability's `assets` or an asset's `market_value`, where that is a formula.
    pub amount: Option<At<Formula>>,
    /// One for each of [`Asked::wanted`].
    pub wanted: Vec<At<Formula>>,
    /// For each text of the segment's breakdown, its formula, or `None` for a column that only the file has.
    pub groupings: Vec<Option<At<Formula>>>,
    pub exercise: Option<At<Exercise>>,
    pub warnings: Vec<Check>,
    pub bounded: Vec<inforce_formula::Bounded>,
    /// The columns that the product declares and the program does not read.
    pub unneeded: Vec<String>,
    /// Each column that the policies lack, with the columns that would do in its place.
    pub stand_ins: Vec<(String, Vec<String>)>,
    pub queries: Vec<(String, Query)>,
}

/// What funds and regimes add to the binding of their rules, or of one of their segments.
pub struct Asked {
    /// The quantities that others read.
    pub wanted: Vec<At<String>>,
    /// Each of [`FileKind::supplied`].
    pub supplied: Vec<(String, Override)>,
}

/// An expression of the valuation file, compiled into the product.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Formula {
    pub node: NodeId,
    pub kind: Type,
}

impl Products {
    pub fn get(&mut self, segment: &SegmentSetup, context: &mut Context) -> Option<Rc<Product>> {
        self.named(segment.product.as_ref()?, segment.kind, context)
    }

    fn named(&mut self, product: &At<String>, kind: FileKind, context: &mut Context) -> Option<Rc<Product>> {
        self.opened.get_or((product.value.clone(), kind), |_| {
            let opened = open(product, kind, context).map(Rc::new);
            self.unsearched.extend(opened.clone().filter(|_| is_path(&product.value)));
            opened
        })
    }

    /// Refuses the assumptions and tables that a variant gives and no product declares.
    pub fn check_names(&mut self, variant: usize, setup: &Setup, context: &mut Context) {
        let mut products: Vec<_> = setup.segments.iter().map(|segment| self.get(segment, context)).collect();
        for (name, kind) in context.left_out.clone() {
            products.push(self.named(&Place::default().holds(name), kind, context));
        }
        let exchanged: Vec<_> =
            products.iter().flatten().flat_map(|product| product.exchanged_names()).collect();
        self.unsearched.drain(..).for_each(|product| warn_of_unread_formulas(&product, &exchanged, context));
        for (index, segment) in setup.segments.iter().enumerate() {
            let assumed = segment.assume.iter().map(|e| (&e.name, &e.place, e.variant, e.shared, false));
            let tables = segment.tables.iter().map(|e| (&e.name, &e.place, e.variant, e.shared, true));
            for (name, place, _, shared, is_table) in assumed.chain(tables).filter(|entry| entry.2 == variant)
            {
                let candidates = if shared { &products[..] } else { &products[index..=index] };
                let Some(candidates) = candidates.iter().map(Option::as_deref).collect::<Option<Vec<_>>>()
                else {
                    continue;
                };
                let declares = |product: &&Product| match is_table {
                    true => product.table_names().contains(&name.as_str()),
                    false => product.accepts(name),
                };
                if !candidates.iter().any(declares) {
                    let known = |product: &&Product| match is_table {
                        true => product.table_names().into_iter().map(String::from).collect::<Vec<_>>(),
                        false => {
                            product.assumptions().into_iter().map(|assumption| assumption.name).collect()
                        }
                    };
                    let known: Vec<String> = candidates.iter().flat_map(known).collect();
                    let whose = match segment.kind {
                        _ if shared => "no segment's product has",
                        FileKind::Product => "the product does not have",
                        FileKind::Fund => "the fund's rules do not have",
                        FileKind::Regime => "the regime's rules do not have",
                    };
                    let what = if is_table { "a table" } else { "an assumption" };
                    let problem = context.error(place, format!("{whose} {what} named `{name}`"));
                    context.report(problem.help(nearest(name, known.iter().map(String::as_str))));
                }
            }
        }
    }

    pub fn bind(
        &mut self,
        setup: &Setup,
        segment: &SegmentSetup,
        asked: &Asked,
        context: &mut Context,
    ) -> Option<Bound> {
        let product = self.get(segment, context)?;
        // A later source replaces an assumption only where the name is a table of this product.
        let has_source =
            |name: &str| segment.table_source(name).is_some() && product.table_names().contains(&name);
        let assume =
            segment.assume.iter().filter(|entry| product.accepts(&entry.name) && !has_source(&entry.name));
        let settings = Settings {
            steps_per_year: context.steps_per_year,
            date: setup.date,
            assume: assume
                .map(|entry| (entry.name.clone(), entry.value.0.clone()))
                .chain(asked.supplied.clone())
                .collect(),
        };
        let declared = product.columns_under(&settings);
        let mut extras = self.extras(&product, &declared, segment, context)?;
        extras.has_no_scenarios = segment.kind == FileKind::Regime
            || matches!(setup.scenarios.value, Scenarios::None | Scenarios::Refused);
        let bind = |formulas: &[String]| {
            let mut extras = extras.clone();
            extras.formulas = formulas.to_vec();
            product.bind_fully(&settings, &extras)
        };

        let amount = match &segment.assets {
            Some(At { value: NumberOrText::Text(text), place }) => Some(place.clone().holds(text.clone())),
            _ => segment.market_value.clone(),
        };
        let is_formula = |text: &String| {
            text.contains(['(', '*', '/', '+', '<', '>'])
                || !product.has_gained(text) && bind(std::slice::from_ref(text)).is_ok()
        };
        let grouping = |(key, text): (&str, &String)| {
            is_formula(text).then(|| segment.place.key(key).holds(text.clone()))
        };
        let groupings: Vec<_> = segment.breakdown.texts().map(grouping).collect();
        let of_option = segment.surrender_option.iter().flat_map(option::formulas);
        let written: Vec<_> = asked
            .wanted
            .iter()
            .chain(&amount)
            .chain(groupings.iter().flatten())
            .cloned()
            .chain(of_option)
            .collect();

        let texts: Vec<_> = written.iter().map(|formula| formula.value.clone()).collect();
        let binding = bind(&texts).map_err(|errors| match bind(&[]) {
            Err(errors) => blame(&errors, segment, context),
            Ok(_) => blame_formulas(&bind, &written, &errors, context),
        });
        let Binding { program, formulas: compiled, warnings, stand_ins, bounded, queries, .. } =
            binding.ok()?;

        let at = |(formula, (node, kind)): (At<String>, _)| formula.place.holds(Formula { node, kind });
        let mut compiled = written.into_iter().zip(compiled).map(at);
        let wanted = compiled.by_ref().take(asked.wanted.len()).collect();
        let amount = amount.and_then(|_| compiled.next());
        let groupings = groupings.iter().map(|text| text.as_ref().and_then(|_| compiled.next())).collect();
        if let Some(amount) = &amount {
            amount.expect_number(context)?;
        }
        let exercise = match &segment.surrender_option {
            Some(keys) => Some(option::exercise(keys, compiled, &program, setup, context)?),
            None => None,
        };
        let is_unneeded = |name: &String| program.columns.iter().all(|column| column.name != *name);
        let unneeded = declared.into_iter().filter(is_unneeded).collect();
        Some(Bound {
            program: Arc::new(program),
            amount,
            wanted,
            groupings,
            exercise,
            warnings,
            bounded,
            unneeded,
            stand_ins,
            queries,
        })
    }

    /// The columns that a segment's policies have, and the factors on its tables.
    fn extras(
        &mut self,
        product: &Product,
        declared: &[String],
        segment: &SegmentSetup,
        context: &mut Context,
    ) -> Option<Extras> {
        let mut extras = Extras::default();
        extras.columns = segment.policies.is_none().then(Vec::new);
        if let Some(source) = segment.policies.clone().filter(|_| product.depends_on_columns()) {
            extras.columns = self.columns.get_or((source, declared.to_vec()), |(source, names)| {
                context.reader.policy_columns(source, names)
            });
        }
        for name in product.table_names() {
            extras.tables.extend(segment.table_source(name).map(|_| name.to_owned()));
            for At { value: factor, place } in segment.table_scales(name) {
                if !(0.0..=LARGEST_SCALE).contains(&factor) {
                    let problem = context.error(&place, format!("a scale is from 0 to {LARGEST_SCALE}"));
                    context.report(problem.help("it is a factor, so 115% is 1.15 and a fall of 20% is 0.8"));
                    return None;
                }
                extras.scales.push((name.to_owned(), factor));
            }
        }
        Some(extras)
    }
}

impl At<Formula> {
    /// The formula's node, if it gives a number.
    pub(super) fn expect_number(&self, context: &mut Context) -> Option<NodeId> {
        let is_number = matches!(self.value.kind, Type::Number | Type::Integer | Type::Rate);
        if !is_number {
            context.refuse(&self.place, "this formula must give a number");
        }
        is_number.then_some(self.value.node)
    }
}

fn is_path(name: &str) -> bool {
    name.contains(['.', '/', '\\'])
}

fn open(At { value: name, place }: &At<String>, kind: FileKind, context: &mut Context) -> Option<Product> {
    let product = if is_path(name) {
        let source = Source { name: name.clone(), text: context.reader.text(name)? };
        Product::parse_as(kind, source, &mut |including, path| {
            let name = beside(including, path);
            let path = context.reader.locate(&name).map_err(|problem| problem.to_string())?;
            std::fs::metadata(path).map_err(|error| format!("{name}: {error}"))?;
            let text = context.reader.text(&name).ok_or("it cannot be read")?;
            Ok(Source { name, text })
        })
    } else if let Some(built_in) = Product::built_in_as(kind, name) {
        built_in
    } else {
        let (kind, built_in) = (kind.name(), library::names_of(kind));
        let problem = context.error(place, format!("no {kind} named \"{name}\" is built in"));
        let help = format!(
            "{}\n  help: a file of your own is named by its path, as in \"{name}.{kind}\"",
            nearest(name, built_in)
        );
        context.report(problem.help(help));
        return None;
    };
    product.map_err(|errors| errors.0.iter().for_each(|mistake| context.relay(mistake))).ok()
}

/// `exchanged` are the names that funds, regimes and segments read of each other.
fn warn_of_unread_formulas(product: &Product, exchanged: &[&str], context: &mut Context) {
    for Origin { file, line, quantity } in product.unread_formulas() {
        if !context.document.mentions(&quantity) && !exchanged.contains(&quantity.as_str()) {
            let problem =
                Problem::warning(file, format!("nothing reads `{quantity}`, so it has no effect")).line(line);
            context.report(
                problem.help(
                    "remove it or, to replace an included formula, write `override` and its exact name",
                ),
            );
        }
    }
}

/// The path of a file named from another one, in one spelling.
pub fn beside(including: &str, path: &str) -> String {
    if let Some(url) =
        remote::url(&remote::join(Path::new(including).parent().unwrap_or(Path::new("")), path))
    {
        return url;
    }
    let mut plain = PathBuf::new();
    for part in Path::new(including).parent().unwrap_or(Path::new("")).join(path).components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => drop(plain.pop()),
            part => plain.push(part),
        }
    }
    plain.to_string_lossy().replace('\\', "/")
}

/// Reports mistakes at the valuation's entry for an assumption, where that is at fault.
fn blame(errors: &Errors, segment: &SegmentSetup, context: &mut Context) {
    for mistake in &errors.0 {
        match segment.assume.iter().rfind(|entry| Some(&entry.name) == mistake.assumption.as_ref()) {
            Some(entry) => context.refuse(&entry.place, mistake),
            None => context.relay(mistake),
        }
    }
}

/// Compiles the formulas one at a time, to tell which of them are at fault.
fn blame_formulas(
    bind: &dyn Fn(&[String]) -> Result<Binding, Errors>,
    written: &[At<String>],
    all: &Errors,
    context: &mut Context,
) {
    let mut faults: Vec<(Place, Errors)> = Vec::new();
    for formula in written {
        if let Err(errors) = bind(std::slice::from_ref(&formula.value)) {
            faults.push((formula.place.clone(), errors));
        }
    }
    if faults.is_empty() {
        faults.push((written[0].place.clone(), all.clone()));
    }
    for (place, errors) in faults {
        errors.0.iter().for_each(|mistake| context.refuse(&place, mistake));
    }
}
