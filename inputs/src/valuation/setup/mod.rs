//! Works out each variant: the base, with the overrides of every variant on the way to it.

mod breakdown;
mod funds;
mod regimes;

use std::collections::HashSet;

use indexmap::IndexMap;
use inforce_common::{Segment, Side, SolvedGoal};
use inforce_formula::{FileKind, Override};
use inforce_scenarios::ScenarioSettings;
use jiff::civil::Date;

pub use self::breakdown::Breakdown;
pub use self::funds::side_name;
use super::document::{At, Document, Place};
use super::keys::{OptionKeys, ScenarioFileKeys, SeekKeys, SegmentKeys, ValuationKeys, VariantKeys};
use super::nearest;
use super::values::{Assumed, NumberOrText};
use crate::{CurveSource, PolicySource, Problem, TableSource};

/// A run has at most this many variants, grid points included.
const MOST_VARIANTS: usize = 10_000;
pub const ALSO_A_TABLE: &str = "this name is also given under `tables`; keep one of them";

/// One variant, whole.
#[derive(Clone)]
pub struct Setup {
    pub name: String,
    pub parent: Option<usize>,
    pub grid: Option<String>,
    pub coordinates: Vec<(String, String)>,
    pub seek: Option<At<SeekKeys>>,
    pub solved: Option<SolvedGoal>,
    pub date: Option<Date>,
    pub curve: Option<At<CurveSource>>,
    pub scenarios: At<Scenarios>,
    /// The tables that, laid over each other, describe the scenarios.
    scenario_layers: Vec<Place>,
    /// The segments, then the funds, and then the regimes.
    pub segments: Vec<SegmentSetup>,
}

impl Setup {
    fn of_kind(&self, kind: FileKind) -> &[SegmentSetup] {
        self.segments.chunk_by(|a, b| a.kind == b.kind).find(|run| run[0].kind == kind).unwrap_or_default()
    }

    pub fn own_segments(&self) -> &[SegmentSetup] {
        self.of_kind(FileKind::Product)
    }

    pub fn funds(&self) -> &[SegmentSetup] {
        self.of_kind(FileKind::Fund)
    }

    pub fn regimes(&self) -> &[SegmentSetup] {
        self.of_kind(FileKind::Regime)
    }

    /// The fund that holds a segment.
    pub fn fund_of(&self, segment: usize) -> Option<&SegmentSetup> {
        self.funds().iter().find(|fund| fund.members.contains(&segment))
    }
}

/// Where a variant's scenarios come from.
#[derive(Clone, Debug, PartialEq)]
pub enum Scenarios {
    None,
    Generated(Box<ScenarioSettings>),
    File(Box<ScenarioFileKeys>),
    /// A mistake in them has been reported.
    Refused,
}

/// One segment of a variant, or one fund or regime, whose rules stand as its product.
#[derive(Clone)]
pub struct SegmentSetup {
    pub kind: FileKind,
    pub name: String,
    pub side: Side,
    pub place: Place,
    pub product: Option<At<String>>,
    /// For a regime, its `actuals`.
    pub policies: Option<PolicySource>,
    /// Of two entries with one name, the later counts.
    pub assume: Vec<Entry<Assumed>>,
    pub tables: Vec<Entry<TableSource>>,
    pub assets: Option<At<NumberOrText>>,
    pub market_value: Option<At<String>>,
    pub credit_cost_bp: f64,
    pub investment_expense_bp: f64,
    pub breakdown: Breakdown,
    pub surrender_option: Option<At<OptionKeys>>,
    /// For a fund or a regime, the positions of its segments.
    pub members: Vec<usize>,
    /// A regime's keys, and the folder that it rolls forward from.
    pub by: Vec<String>,
    pub last_run: Option<At<String>>,
}

impl SegmentSetup {
    /// The last entry that gives a table's values, unless an assumption has replaced it since.
    fn table_entry(&self, name: &str) -> Option<&Entry<TableSource>> {
        let entry = self.tables.iter().rfind(|entry| entry.name == name && !entry.only_scales())?;
        let replaced = self.assume.iter().any(|other| other.name == name && other.rank() > entry.rank());
        (!replaced).then_some(entry)
    }

    /// Where a table's values come from, before any scaling.
    pub fn table_source(&self, name: &str) -> Option<TableSource> {
        self.table_entry(name)?.value.split_scale().1
    }

    /// Each factor on a table: its source's own, and those given alone with that source or after it.
    pub fn table_scales(&self, name: &str) -> impl Iterator<Item = At<f64>> {
        let source = self.table_entry(name);
        let assumed = self.assume.iter().filter(|entry| entry.name == name).map(|entry| entry.variant);
        let since = assumed.chain(source.map(|entry| entry.variant)).max().unwrap_or(0);
        let alone = self
            .tables
            .iter()
            .filter(move |entry| entry.name == name && entry.only_scales() && entry.variant >= since);
        source
            .into_iter()
            .chain(alone)
            .filter_map(|entry| Some(entry.place.key("scale").holds(entry.value.split_scale().0?)))
    }

    /// Each entry under `assume` whose name is given in the same place under `tables`.
    pub fn clashes(&self) -> impl Iterator<Item = &Entry<Assumed>> {
        self.assume.iter().filter(|entry| {
            self.tables
                .iter()
                .any(|table| table.name == entry.name && table.rank() == entry.rank() && !table.only_scales())
        })
    }

    /// What messages call it.
    pub fn label(&self) -> String {
        format!("{} {}", self.key(), self.name)
    }

    /// The key of the valuation file that it is under.
    pub fn key(&self) -> &'static str {
        if self.kind == FileKind::Product { "segment" } else { self.kind.name() }
    }

    /// The segment as reports know it.
    pub fn described(&self) -> Segment {
        Segment { name: self.name.clone(), side: self.side }
    }
}

/// An assumption or a table.
#[derive(Clone)]
pub struct Entry<T> {
    pub name: String,
    pub value: T,
    pub place: Place,
    /// The variant that gave it.
    pub variant: usize,
    /// Whether it is meant for any segment that declares the name, and not for this one alone.
    pub shared: bool,
    /// Whether the value is the current guess of that variant's goal seek.
    pub sought: bool,
}

impl Entry<TableSource> {
    fn only_scales(&self) -> bool {
        self.value.split_scale().1.is_none()
    }
}

impl<T: Clone> Entry<T> {
    /// The entries of a table of the valuation file.
    pub fn all(given: &IndexMap<String, T>, place: &Place, variant: usize, shared: bool) -> Vec<Self> {
        let entry = |(name, value): (&String, &T)| Self {
            name: name.clone(),
            value: value.clone(),
            place: place.key(name),
            variant,
            shared,
            sought: false,
        };
        given.iter().map(entry).collect()
    }

    /// Later variants outrank earlier ones, and within one a segment's own entries outrank shared ones.
    fn rank(&self) -> (usize, bool) {
        (self.variant, !self.shared)
    }
}

struct Resolver<'a> {
    document: &'a mut Document,
    problems: &'a mut Vec<Problem>,
    setups: Vec<Setup>,
    variant_names: HashSet<String>,
}

/// The base and every variant, in order.
pub fn setups(keys: &ValuationKeys, document: &mut Document, problems: &mut Vec<Problem>) -> Vec<Setup> {
    let mut resolver = Resolver { document, problems, setups: Vec::new(), variant_names: HashSet::new() };
    resolver.base(keys);
    for (index, variant) in keys.variant.iter().enumerate() {
        resolver.variant(variant, &Place::top("variant").index(index));
    }
    resolver.setups
}

impl Resolver<'_> {
    fn refuse(&mut self, place: &Place, cause: impl std::fmt::Display) {
        self.problems.push(self.document.error(place, cause));
    }

    fn require(&mut self, given: bool, table: &Place, key: &str) {
        if !given && !self.document.was_refused(table) {
            self.refuse(table, format!("the key `{key}` is missing"));
        }
    }

    fn name<'a>(
        &mut self,
        name: Option<&String>,
        table: &Place,
        mut taken: impl Iterator<Item = &'a str>,
    ) -> String {
        self.require(name.is_some(), table, "name");
        match name {
            Some(name) if name.trim().is_empty() => self.refuse(&table.key("name"), "a name cannot be empty"),
            Some(name) if taken.any(|other| other == name) => {
                self.refuse(&table.key("name"), format!("the name \"{name}\" is taken"));
            }
            _ => {}
        }
        name.cloned().unwrap_or_default()
    }

    fn base(&mut self, keys: &ValuationKeys) {
        let mut base = Setup {
            name: "base".into(),
            parent: None,
            grid: None,
            coordinates: Vec::new(),
            seek: None,
            solved: None,
            date: keys.date.map(|day| day.0),
            curve: keys.curve.clone().map(|curve| Place::top("curve").holds(curve)),
            scenarios: Place::top("scenarios").holds(Scenarios::None),
            scenario_layers: Vec::new(),
            segments: Vec::new(),
        };
        if keys.scenarios.is_some() {
            self.scenarios(&mut base, Place::top("scenarios"));
        }
        for (index, segment) in keys.segment.iter().enumerate() {
            let place = Place::top("segment").index(index);
            let taken = base.segments.iter().map(|segment| segment.name.as_str()).chain(["all"]);
            let name = self.name(segment.name.as_ref(), &place, taken);
            self.require(segment.product.is_some(), &place, "product");
            self.require(segment.policies.is_some(), &place, "policies");
            let earlier: Vec<_> = base.segments.iter().map(|segment| &segment.breakdown).collect();
            let mut setup = SegmentSetup {
                side: segment.side.map_or(Side::Liability, Side::from),
                breakdown: self.breakdown(segment, &place, &earlier),
                ..self.bare(name, &place, keys)
            };
            self.segment(&mut setup, segment, &place);
            base.segments.push(setup);
        }
        self.funds(keys, &mut base);
        self.regimes(keys, &mut base);
        self.setups.push(base);
    }

    /// A segment with nothing but the valuation's shared assumptions and tables.
    fn bare(&self, name: String, place: &Place, keys: &ValuationKeys) -> SegmentSetup {
        SegmentSetup {
            kind: FileKind::Product,
            name,
            side: Side::Liability,
            place: place.clone(),
            product: None,
            policies: None,
            assume: self.entries(&keys.assume, &Place::top("assume"), true),
            tables: self.entries(&keys.tables, &Place::top("tables"), true),
            assets: None,
            market_value: None,
            credit_cost_bp: 0.0,
            investment_expense_bp: 0.0,
            breakdown: Breakdown::default(),
            surrender_option: None,
            members: Vec::new(),
            by: Vec::new(),
            last_run: None,
        }
    }

    fn entries<T: Clone>(&self, given: &IndexMap<String, T>, place: &Place, shared: bool) -> Vec<Entry<T>> {
        Entry::all(given, place, self.setups.len(), shared)
    }

    fn segment(&mut self, setup: &mut SegmentSetup, keys: &SegmentKeys, place: &Place) {
        fn replace<T: Clone>(old: &mut Option<At<T>>, new: Option<&T>, place: Place) {
            if let Some(new) = new {
                *old = Some(place.holds(new.clone()));
            }
        }
        replace(&mut setup.product, keys.product.as_ref(), place.key("product"));
        replace(&mut setup.assets, keys.assets.as_ref(), place.key("assets"));
        replace(&mut setup.market_value, keys.market_value.as_ref(), place.key("market_value"));
        replace(&mut setup.surrender_option, keys.surrender_option.as_ref(), place.key("surrender_option"));
        if let (Some(old), Some(new)) = (&setup.policies, &keys.policies) {
            self.warn_of_lost_settings(old, new, &setup.name);
        }
        setup.policies = keys.policies.clone().or(setup.policies.take());
        setup.credit_cost_bp = keys.credit_cost_bp.unwrap_or(setup.credit_cost_bp);
        setup.investment_expense_bp = keys.investment_expense_bp.unwrap_or(setup.investment_expense_bp);
        setup.assume.extend(self.entries(&keys.assume, &place.key("assume"), false));
        setup.tables.extend(self.entries(&keys.tables, &place.key("tables"), false));
        setup.clashes().for_each(|entry| self.refuse(&entry.place, ALSO_A_TABLE));

        let by_side = [
            ("assets", keys.assets.is_some(), Side::Liability),
            ("market_value", keys.market_value.is_some(), Side::Asset),
            ("credit_cost_bp", keys.credit_cost_bp.is_some(), Side::Asset),
            ("investment_expense_bp", keys.investment_expense_bp.is_some(), Side::Asset),
        ];
        for (key, _, side) in by_side.into_iter().filter(|(_, given, side)| *given && *side != setup.side) {
            let cause = match side {
                Side::Liability => "only a liability has this key; an asset has `market_value`",
                Side::Asset => "only a segment with `side = \"asset\"` has this key",
            };
            self.refuse(&place.key(key), cause);
        }
    }

    /// A variant's `policies` replaces the earlier one whole, even when written as `policies.file`.
    fn warn_of_lost_settings(&mut self, old: &PolicySource, new: &PolicySource, segment: &str) {
        let Some(file) = &new.file else { return };
        for key in old.settings_missing_from(new) {
            let cause = format!("a variant reads {file} without the `{key}` of segment {segment}");
            self.problems.push(self.document.warning(cause).help("repeat it, if it is to apply"));
        }
    }

    fn scenarios(&mut self, setup: &mut Setup, place: Place) {
        let names_file = |place: &Place| self.document.has(&place.key("file"));
        let was_file = setup.scenario_layers.iter().any(names_file);
        let is_off = self.document.is_false(&place);
        if is_off || was_file && self.document.has(&place.key("rates")) {
            setup.scenario_layers.clear();
        }
        if !is_off {
            setup.scenario_layers.push(place.clone());
        }
        let (layers, before) = (&setup.scenario_layers, self.problems.len());
        let scenarios = match setup.scenarios.value {
            Scenarios::Refused => None,
            _ if is_off => Some(Scenarios::None),
            _ if layers.iter().any(names_file) => {
                self.document.read(layers, self.problems).map(Scenarios::File)
            }
            _ => self.document.read(layers, self.problems).map(Scenarios::Generated),
        };
        setup.scenarios =
            place.holds(scenarios.filter(|_| self.problems.len() == before).unwrap_or(Scenarios::Refused));
    }

    fn variant(&mut self, keys: &VariantKeys, place: &Place) {
        let taken = keys.name.as_deref().filter(|name| !self.variant_names.insert((*name).to_owned()));
        let name = self.name(keys.name.as_ref(), place, taken.into_iter().chain(["base", "previous"]));
        let parent = self.parent(keys.on.as_deref(), &place.key("on"));
        let mut setup = Setup {
            name,
            parent: Some(parent),
            grid: None,
            coordinates: Vec::new(),
            seek: keys.seek.clone().map(|seek| place.key("seek").holds(seek)),
            ..self.setups[parent].clone()
        };
        setup.date = keys.date.map(|day| day.0).or(setup.date);
        setup.curve = keys.curve.clone().map(|curve| place.key("curve").holds(curve)).or(setup.curve);
        if keys.scenarios.is_some() {
            self.scenarios(&mut setup, place.key("scenarios"));
        }
        for segment in &mut setup.segments {
            segment.assume.extend(self.entries(&keys.assume, &place.key("assume"), true));
            segment.tables.extend(self.entries(&keys.tables, &place.key("tables"), true));
        }
        for (name, changes) in &keys.segment {
            let place = place.key("segment").key(name);
            let fixed = [
                ("name", changes.name.is_some()),
                ("side", changes.side.is_some()),
                ("durations_by", changes.durations_by.is_some()),
                ("group_by", changes.group_by.is_some()),
                ("policy_columns", changes.policy_columns.is_some()),
            ];
            for (key, _) in fixed.into_iter().filter(|(_, given)| *given) {
                self.refuse(&place.key(key), "a variant cannot change this key");
            }
            if let Some(index) = self.segment_named(name, &place) {
                self.segment(&mut setup.segments[index], changes, &place);
            }
        }
        self.vary_funds(&mut setup, keys, place);
        self.vary_regimes(&mut setup, keys, place);
        self.refuse_clashes(keys, place);
        if let Some(seek) = &setup.seek {
            self.check_seek(seek);
        }
        for point in self.grid_points(&keys.grid, &place.key("grid")) {
            self.push(setup.clone(), &point, &place.key("grid"));
        }
    }

    /// Refuses a name that one variant sets in two ways, of which only one could count.
    fn refuse_clashes(&mut self, keys: &VariantKeys, place: &Place) {
        let has_source =
            |name: &&String| keys.tables.get(*name).is_some_and(|table| table.split_scale().1.is_some());
        for name in keys.assume.keys().filter(has_source) {
            self.refuse(&place.key("assume").key(name), ALSO_A_TABLE);
        }
        let axes = keys.grid.keys().map(|name| (name, place.key("grid").key(name)));
        let sought = keys.seek.iter().map(|seek| (&seek.assume, place.key("seek").key("assume")));
        for (name, at) in axes.chain(sought) {
            let of_segments = keys.segment.values().map(|own| (&own.assume, &own.tables));
            let of_funds = keys.fund.values().map(|own| (&own.assume, &own.tables));
            let mut own =
                of_segments.chain(of_funds).chain(keys.regime.values().map(|own| (&own.assume, &own.tables)));
            if keys.tables.contains_key(name)
                || own.any(|(assume, tables)| assume.contains_key(name) || tables.contains_key(name))
            {
                self.refuse(&at, format!("this variant both varies `{name}` and sets it; keep one of them"));
            }
        }
    }

    fn parent(&mut self, on: Option<&str>, place: &Place) -> usize {
        let last = self.setups.len() - 1;
        match on {
            None => 0,
            Some("previous") if self.setups[last].grid.is_some() => {
                self.refuse(place, "the variant before this one is a grid; name one of its points");
                last
            }
            Some("previous") => last,
            Some(name) => self.variant_named(name, place).unwrap_or(0),
        }
    }

    fn variant_named(&mut self, name: &str, place: &Place) -> Option<usize> {
        let found = self.setups.iter().position(|setup| setup.name == name);
        if found.is_none() {
            let help = nearest(name, self.setups.iter().map(|setup| setup.name.as_str()));
            self.problems.push(
                self.document.error(place, format!("no earlier variant is named \"{name}\"")).help(help),
            );
        }
        found
    }

    fn segment_named(&mut self, name: &str, place: &Place) -> Option<usize> {
        let segments = self.setups[0].own_segments();
        let found = segments.iter().position(|segment| segment.name == name);
        if found.is_none() {
            let help = nearest(name, segments.iter().map(|segment| segment.name.as_str()));
            self.problems
                .push(self.document.error(place, format!("no segment is named \"{name}\"")).help(help));
        }
        found
    }

    fn check_seek(&mut self, At { value: seek, place }: &At<SeekKeys>) {
        if seek.between[0] >= seek.between[1] {
            self.refuse(&place.key("between"), "the first value must be below the second");
        }
        if let NumberOrText::Text(variant) = &seek.equals {
            self.variant_named(variant, &place.key("equals"));
        }
        if let Some(segment) = seek.segment.as_deref().filter(|name| *name != "all") {
            self.segment_named(segment, &place.key("segment"));
        }
    }

    /// Every combination of a grid's values, the last axis varying fastest; one empty point for no grid.
    fn grid_points(
        &mut self,
        grid: &IndexMap<String, Vec<Assumed>>,
        place: &Place,
    ) -> Vec<IndexMap<String, Assumed>> {
        let mut points = vec![IndexMap::new()];
        for (axis, values) in grid {
            let repeats = values.iter().enumerate().any(|(index, value)| values[..index].contains(value));
            if values.is_empty() || repeats {
                self.refuse(&place.key(axis), "an axis needs at least one value, and each value once");
            } else if self.setups.len() + points.len() * values.len() > MOST_VARIANTS {
                self.refuse(&place.key(axis), format!("a run has at most {MOST_VARIANTS} variants"));
            } else {
                let extend = |point: &IndexMap<String, Assumed>, value: &Assumed| {
                    point.clone().into_iter().chain([(axis.clone(), value.clone())]).collect()
                };
                points = points
                    .iter()
                    .flat_map(|point| values.iter().map(move |value| extend(point, value)))
                    .collect();
            }
        }
        points
    }

    fn push(&mut self, mut setup: Setup, point: &IndexMap<String, Assumed>, grid: &Place) {
        if !point.is_empty() {
            setup.coordinates = point.iter().map(|(axis, value)| (axis.clone(), value.to_string())).collect();
            let values: Vec<_> =
                setup.coordinates.iter().map(|(axis, value)| format!("{axis}={value}")).collect();
            let name = format!("{}({})", setup.name, values.join(","));
            setup.grid = Some(std::mem::replace(&mut setup.name, name));
        }
        let mut entries = self.entries(point, grid, true);
        entries.extend(setup.seek.as_ref().map(|seek| Entry {
            name: seek.value.assume.clone(),
            value: Assumed(Override::Number(seek.value.between[0])),
            place: seek.place.key("assume"),
            variant: self.setups.len(),
            shared: true,
            sought: true,
        }));
        for segment in &mut setup.segments {
            segment.assume.extend(entries.iter().cloned());
        }
        self.setups.push(setup);
    }
}
