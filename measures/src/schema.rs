//! The name and columns of every table of a run. Users' scripts depend on them: add, and never rename.

use crate::Kind::{self, Boolean, Integer, Number, Text};

/// The segment that stands for a total.
pub const ALL_SEGMENTS: &str = "all";

/// The variant with no overrides, and the shock that changes nothing.
pub const BASE: &str = "base";

/// The `note` of a segment under a stress that changes other segments and not it.
pub const NOT_REACHED: &str = "the stress does not reach this segment";

/// One table's layout.
#[derive(Debug, PartialEq)]
pub struct Schema {
    /// Its name, such as `rsa`.
    pub name: &'static str,
    /// Its first column: `segment`, `fund` or `regime`.
    pub subject: &'static str,
    /// The columns that follow that and `variant`, as runs of names of one kind.
    columns: &'static [(Kind, &'static str)],
    /// Whether the file is written even when it has no rows.
    pub always: bool,
    /// Whether a column of texts follows for each key of the run's `group_by`.
    pub has_keys: bool,
}

impl Schema {
    /// The name of its file in a run folder.
    pub fn file(&self) -> String {
        format!("{}.parquet", self.name)
    }

    /// Each column's name and kind.
    pub fn columns(&self) -> impl Iterator<Item = (&'static str, Kind)> {
        let runs = [(Text, self.subject), (Text, "variant")].into_iter().chain(self.columns.iter().copied());
        runs.flat_map(|(kind, names)| names.split_whitespace().map(move |name| (name, kind)))
    }
}

const fn always(name: &'static str, columns: &'static [(Kind, &'static str)]) -> Schema {
    Schema { name, subject: "segment", columns, always: true, has_keys: false }
}

const fn optional(name: &'static str, columns: &'static [(Kind, &'static str)]) -> Schema {
    Schema { always: false, ..always(name, columns) }
}

const fn of_groups(name: &'static str, columns: &'static [(Kind, &'static str)]) -> Schema {
    Schema { has_keys: true, ..optional(name, columns) }
}

const fn of_funds(name: &'static str, columns: &'static [(Kind, &'static str)]) -> Schema {
    Schema { subject: "fund", ..optional(name, columns) }
}

/// The required spread on assets, and the spread that assets earn.
pub const RSA: Schema = always(
    "rsa",
    &[
        (Text, "shock"),
        (
            Number,
            "assets rsa_bp marginal_bp std_error_bp mean_term marginal_std_error_bp mean_term_std_error",
        ),
        (Text, "side basis note"),
    ],
);

/// Durations and convexity.
pub const DURATION: Schema = always(
    "duration",
    &[
        (Number, "present_value effective_duration effective_convexity dollar_duration modified_duration"),
        (Boolean, "near_zero"),
        (Number, "spread_duration present_value_std_error duration_std_error convexity_std_error"),
        (Number, "dollar_duration_std_error"),
        (Text, "side basis note"),
    ],
);

/// The cost of options and guarantees.
pub const CFOG: Schema = always(
    "cfog",
    &[
        (Text, "shock"),
        (Number, "deterministic_value stochastic_value cfog cfog_percent std_error percent_of"),
        (Text, "measured_on note"),
        (Number, "cash_flow_deterministic_value cash_flow_stochastic_value cash_flow_cfog"),
        (Number, "cash_flow_cfog_percent cash_flow_std_error"),
    ],
);

/// Each item's present value.
pub const PRESENT_VALUES: Schema =
    always("present_values", &[(Text, "shock basis item"), (Number, "value std_error"), (Text, "role")]);

/// Each item's mean amount in each step.
pub const CASH_FLOWS: Schema = always(
    "cash_flows",
    &[(Text, "shock basis"), (Integer, "step"), (Text, "item"), (Number, "value"), (Text, "role")],
);

/// The present value of net outgo in each scenario.
pub const SCENARIO_VALUES: Schema =
    always("scenario_values", &[(Text, "shock"), (Integer, "scenario"), (Number, "value earnings")]);

/// Each policy's present values.
pub const POLICY_VALUES: Schema =
    always("policy_values", &[(Text, "shock basis policy_id item"), (Number, "value")]);

/// Each key group's present values.
pub const GROUP_VALUES: Schema = of_groups("group_values", PRESENT_VALUES.columns);

/// Each key group's mean amounts in each step, unshocked.
pub const GROUP_CASH_FLOWS: Schema = of_groups("group_cash_flows", CASH_FLOWS.columns);

/// Each key group's durations and cost of options and guarantees, unshocked.
pub const GROUP_MEASURES: Schema = of_groups(
    "group_measures",
    &[
        (Integer, "policies"),
        (Number, "present_value effective_duration effective_convexity dollar_duration modified_duration"),
        (Boolean, "near_zero"),
        (Number, "deterministic_value stochastic_value cfog std_error"),
    ],
);

/// Each policy's mean amounts in each step, unshocked.
pub const POLICY_CASH_FLOWS: Schema = optional(
    "policy_cash_flows",
    &[(Text, "shock basis policy_id"), (Integer, "step"), (Text, "item"), (Number, "value"), (Text, "role")],
);

/// Each policy's cost of options and guarantees.
pub const POLICY_CFOG: Schema = optional(
    "policy_cfog",
    &[(Text, "shock policy_id"), (Number, "deterministic_value stochastic_value cfog")],
);

/// Each segment's value under each shock, with spreads held.
pub const SHOCK_VALUES: Schema = optional(
    "shock_values",
    &[
        (Text, "shock side basis"),
        (Number, "parallel_bp value change estimated_change change_std_error base_value"),
        (Boolean, "rate_path"),
        (Text, "note"),
    ],
);

/// Assets less liabilities, and the duration gap.
pub const SURPLUS: Schema = optional(
    "surplus",
    &[
        (Text, "shock basis"),
        (Number, "parallel_bp asset_value liability_value surplus change estimated_change std_error"),
        (Number, "asset_duration liability_duration duration_gap duration_gap_std_error base_surplus"),
        (Boolean, "rate_path"),
    ],
);

/// The spread that assets earn beyond the RSA.
pub const EXCESS_SPREAD: Schema = optional(
    "excess_spread",
    &[
        (Text, "shock"),
        (
            Number,
            "assets asset_spread_bp credit_cost_bp investment_expense_bp rsa_bp excess_spread_bp std_error_bp",
        ),
    ],
);

/// Each asset position's spread and value.
pub const POSITIONS: Schema = optional(
    "position_values",
    &[(Text, "shock policy_id"), (Number, "price spread_bp value effective_duration"), (Text, "note")],
);

/// Durations by key rate.
pub const KEY_RATES: Schema = optional(
    "key_rate_durations",
    &[
        (Text, "side"),
        (Number, "tenor_years key_rate_duration dollar_duration std_error"),
        (Boolean, "near_zero"),
    ],
);

/// Durations by group of policies.
pub const GROUP_DURATIONS: Schema = optional(
    "group_durations",
    &[
        (Text, "group_by label"),
        (Integer, "policies"),
        (Number, "present_value effective_duration effective_convexity dollar_duration modified_duration"),
        (Boolean, "near_zero"),
    ],
);

/// Percentiles and CTEs.
pub const TAIL: Schema =
    optional("tail", &[(Text, "shock"), (Number, "level percentile percentile_std_error cte cte_std_error")]);

/// What each variant changed.
pub const CHANGES: Schema = optional(
    "changes",
    &[(Text, "parent measure"), (Number, "parent_value value change change_from_base std_error")],
);

/// The answers to goal seeks.
pub const GOALS: Schema = optional(
    "goals",
    &[(Text, "assumption"), (Number, "value"), (Text, "measure"), (Number, "target reached")],
);

/// Each grid point's settings.
pub const VARIANT_GRID: Schema = optional("variant_grid", &[(Text, "grid axis setting")]);

/// The scenarios' tests of market consistency.
pub const MARKET_TESTS: Schema = optional(
    "market_tests",
    &[
        (Text, "shock test series"),
        (Integer, "step"),
        (Number, "years expected value std_error"),
        (Boolean, "passed"),
    ],
);

/// What each headline figure's error rests on, and the scenarios that would halve it.
pub const SAMPLING_ERRORS: Schema = optional(
    "sampling_errors",
    &[(Text, "measure"), (Number, "value std_error"), (Integer, "degrees_of_freedom scenarios_to_halve")],
);

/// What each fund's assets are worth, and to whom they go.
pub const FUNDS: Schema = of_funds(
    "funds",
    &[
        (Text, "shock basis"),
        (Number, "assets liability profits costs leakage"),
        (Number, "liability_error profits_error costs_error leakage_error"),
        (Number, "rsa_bp rsa_bp_error cfog cfog_error"),
        (Number, "asset_duration liability_duration liability_duration_error"),
        (Number, "profits_dollar_duration profits_dollar_duration_error"),
        (Text, "note"),
    ],
);

/// The present value of each of a fund's own lines.
pub const FUND_VALUES: Schema =
    of_funds("fund_values", &[(Text, "shock basis item"), (Number, "value std_error"), (Text, "role")]);

/// Each fund's balance sheet and income statement in each step.
pub const FUND_ACCOUNTS: Schema = of_funds(
    "fund_accounts",
    &[(Text, "shock basis"), (Integer, "step"), (Text, "item"), (Number, "value"), (Text, "role")],
);

/// The percentiles of a fund's balances at each year's end.
pub const FUND_PERCENTILES: Schema = of_funds(
    "fund_percentiles",
    &[(Text, "shock"), (Integer, "step"), (Text, "item"), (Number, "p5 p25 p50 p75 p95")],
);

/// Each fund's present values in each scenario.
pub const FUND_SCENARIOS: Schema = of_funds(
    "fund_scenarios",
    &[(Text, "shock"), (Integer, "scenario"), (Number, "liability profits costs leakage")],
);

/// The figures of each regime that has one called `capital`.
pub const CAPITAL: Schema =
    Schema { subject: "regime", ..optional("capital", &[(Text, "risk"), (Number, "value")]) };

/// Each regime's figures, for each of its groups.
pub const REGIME_VALUES: Schema = Schema {
    subject: "regime",
    ..of_groups("regime_values", &[(Text, "item"), (Number, "value"), (Text, "unit")])
};

/// Its balances in each step.
pub const REGIME_STEPS: Schema = Schema {
    subject: "regime",
    ..of_groups("regime_steps", &[(Integer, "step"), (Text, "item"), (Number, "value")])
};

/// Each segment's loss under each of a regime's shocks, before any floor.
pub const REGIME_LOSSES: Schema = Schema {
    subject: "regime",
    ..optional(
        "regime_losses",
        &[(Text, "shock segment"), (Integer, "step"), (Number, "value"), (Text, "note")],
    )
};

/// Every table, in the order of a workbook's sheets.
pub const ALL: &[&Schema] = &[
    &RSA,
    &DURATION,
    &CFOG,
    &EXCESS_SPREAD,
    &SURPLUS,
    &FUNDS,
    &CAPITAL,
    &REGIME_VALUES,
    &SHOCK_VALUES,
    &KEY_RATES,
    &GROUP_DURATIONS,
    &GROUP_MEASURES,
    &CHANGES,
    &GOALS,
    &VARIANT_GRID,
    &TAIL,
    &SAMPLING_ERRORS,
    &MARKET_TESTS,
    &PRESENT_VALUES,
    &CASH_FLOWS,
    &SCENARIO_VALUES,
    &GROUP_VALUES,
    &FUND_VALUES,
    &FUND_ACCOUNTS,
    &FUND_PERCENTILES,
    &FUND_SCENARIOS,
    &REGIME_STEPS,
    &REGIME_LOSSES,
    &POSITIONS,
    &POLICY_VALUES,
    &POLICY_CFOG,
    &GROUP_CASH_FLOWS,
    &POLICY_CASH_FLOWS,
];

/// The longest tables, which are never held in memory.
pub const STREAMED: [&Schema; 4] = [&POLICY_VALUES, &POLICY_CFOG, &GROUP_CASH_FLOWS, &POLICY_CASH_FLOWS];
