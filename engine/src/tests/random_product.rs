//! Random well-typed products, with the shapes that the compiler treats specially: states, updates in
//! place, look-aheads, branches, lookups and operations that can fault.

use std::fmt::Write;
use std::sync::Arc;

use inforce_formula::Program;
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::{numbers, table, texts};
use crate::Table;

const PRELUDE: &str = "policy a: number\npolicy n: integer\npolicy flag: boolean\npolicy sex: text\nmarket m
table rates(sex, age)\ntable curve(x interpolate)\nhorizon = n\n";

/// What an expression may read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Scope {
    /// Nothing with a state, which a look-ahead can always use.
    Plain,
    NoMarket,
    All,
}

struct Writer<'a> {
    random: &'a mut ChaCha8Rng,
    /// The scope of each quantity `q0`, `q1`...
    scopes: Vec<Scope>,
    current: usize,
    /// The chance that an operation is left without its guard against a fault.
    daring: f64,
}

/// The tables that a random product's program reads.
pub(super) fn tables(program: &Program) -> Vec<Arc<Table>> {
    let rates = [texts(&["M", "M", "M", "F", "F", "F"]), numbers(&[0.0, 1.0, 2.0].repeat(2))];
    let by_name = |name: &str| match name {
        "rates" => table(rates.to_vec(), numbers(&[0.1, 0.2, 0.6, 0.05, 0.15, 0.9])),
        _ => table(vec![numbers(&[-1.0, 0.5, 3.0])], numbers(&[0.2, -0.4, 1.0])),
    };
    program.tables.iter().map(|table| by_name(&table.name)).collect()
}

pub(super) fn random_product(random: &mut ChaCha8Rng) -> String {
    let count = random.random_range(2..14);
    let scopes = (0..count)
        .map(|_| *[Scope::Plain, Scope::NoMarket, Scope::All, Scope::All].choose(random).unwrap())
        .collect();
    let daring = *[0.0, 0.0, 0.3].choose(random).unwrap();
    let mut writer = Writer { random, scopes, current: 0, daring };
    let mut text = PRELUDE.to_owned();
    for index in 0..count {
        writer.current = index;
        writeln!(text, "q{index} = {}", writer.quantity()).unwrap();
    }
    writer.current = count;
    let lines = writer.random.random_range(1..5);
    for index in 0..lines {
        let role =
            writer.pick(&["outgo r# at end", "income r# at start", "outgo r# at middle", "balance r#"]);
        let amount = match writer.random.random_range(0..4) {
            3 => {
                let option =
                    writer.pick(&["flag and", "a < 0.5 or", "not (flag or n == 9) and", "1 / a > 2 and"]);
                let sides = writer.pick(&["Q else 0", "a else Q"]).replace('Q', &format!("q{}", count - 1));
                format!("if {option} {} then {sides}", writer.condition(Scope::All, 0))
            }
            0 => format!("if {} then q{} else 0", writer.condition(Scope::NoMarket, 1), count - 1),
            1 => format!("q{}", writer.random.random_range(0..count)),
            _ => format!("q{} + {}", count - 1, writer.number(Scope::All, 2)),
        };
        writeln!(text, "{} = {amount}", role.replace('#', &index.to_string())).unwrap();
    }
    if writer.random.random_bool(0.5) {
        let [a, b, c] = [(); 3].map(|()| writer.random.random_range(0..lines));
        let role = writer.pick(&["outgo net at start", "report net at start", "report net"]);
        let sign = writer.pick(&["+", "-", "+ 0.3 *", "* 0 -", "+ -"]);
        writeln!(text, "{role} = r{a} {sign} r{b}\nreport tax at middle = 21% * (net - r{c} / 2)").unwrap();
    }
    if writer.random.random_bool(0.3) {
        writeln!(text, "check {} < 40 or {}", writer.number(Scope::All, 1), writer.condition(Scope::All, 1))
            .unwrap();
    }
    if writer.random.random_bool(0.2) {
        // A lookup of a constant is folded by the engine, and not before.
        let key = writer.pick(&["0", "1", "3", "t", "a"]);
        writeln!(text, "check curve({key}) < 0.9").unwrap();
    }
    text
}

impl Writer<'_> {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(self.random).unwrap()
    }

    fn quantity(&mut self) -> String {
        let (own, scope) = (self.current, self.scopes[self.current]);
        let value = self.number(scope, 3);
        let (condition, edge) = (self.condition(Scope::NoMarket.min(scope), 1), self.number(scope, 1));
        match self.random.random_range(0..5) {
            0 | 1 if scope == Scope::Plain => format!("{value} + 0.5 * next(q{own}, {edge})"),
            _ if scope == Scope::Plain => value,
            0 => format!("if {condition} then {value} else prev(q{own}, {edge})"),
            1 => {
                format!("if {condition} then prev(q{own}, {edge}) else {value} - 0.5 * prev(q{own}, {edge})")
            }
            2 => self.state(scope, 1),
            _ => value,
        }
    }

    /// A quantity within `scope`, among the first `count`.
    fn name(&mut self, scope: Scope, count: usize) -> String {
        let visible: Vec<usize> = (0..count).filter(|&index| self.scopes[index] <= scope).collect();
        visible.choose(self.random).map_or("a".to_owned(), |index| format!("q{index}"))
    }

    fn state(&mut self, scope: Scope, depth: u32) -> String {
        format!("prev({}, {})", self.name(scope, self.scopes.len()), self.number(scope, depth))
    }

    fn number(&mut self, scope: Scope, depth: u32) -> String {
        if depth == 0 {
            return match self.random.random_range(0..8) {
                0..3 => self.name(scope, self.current),
                3 | 4 if scope == Scope::All => "m".to_owned(),
                _ => self
                    .pick(&["a", "a", "n", "t", "t", "0", "1", "2", "0.3", "(t div 3)", "((t + n) div 4)"])
                    .to_owned(),
            };
        }
        let deeper = self.random.random_range(0..depth);
        let (x, y) = (self.number(scope, depth - 1), self.number(scope, deeper));
        let daring = self.random.random_bool(self.daring);
        let guarded =
            |bare: &str, safe: &str| (if daring { bare } else { safe }).replace('X', &x).replace('Y', &y);
        let text = match self.random.random_range(0..27) {
            0..7 => format!("{x} {} {y}", self.pick(&["+", "-", "+", "-", "* 0.25 *"])),
            7 | 8 => format!("{}({x}, {y})", self.pick(&["min", "max"])),
            9 => format!("{}({x})", self.pick(&["abs", "floor", "-"])),
            10..13 => format!("if {} then {x} else {y}", self.condition(scope, deeper)),
            13 | 14 if scope != Scope::Plain => self.state(scope, deeper),
            15 => guarded("X / Y", "if Y == 0 then 1 else X / Y"),
            16 => guarded("ln(X)", "if X > 0 then ln(X) + sqrt(X) else exp(X)"),
            17 => guarded("per_step(X)", "per_step(clamp(X, 0, 1))"),
            18 => guarded("growth(X)", "growth(max(X, -1))"),
            19 => guarded("X ^ Y", "(0.5 + abs(X)) ^ clamp(Y, -2, 1.5)"),
            21 => guarded("X / (a + 1) + X div n", "X / (a + 1) + Y mod 7"),
            22 => {
                let [p, q] = [(); 2].map(|()| self.pick(&["0.5", "1.5", "2", "2.5", "3", "-1", "-2.5"]));
                let exponent = format!("(if {} then {p} else {q})", self.condition(scope, 0));
                guarded("X ^ P", "(0.5 + abs(X)) ^ P").replace('P', &exponent)
            }
            24 | 25 => {
                let slow = if daring {
                    self.pick(&["sqrt(#)", "# ^ 0.3"])
                } else {
                    self.pick(&["sqrt(abs(#))", "exp(min(#, 2))"])
                };
                let [a, b] = [&x, &y].map(|argument| slow.replace('#', argument));
                format!("if {} then 2 * {a} else if flag then 0 else 1 - {b}", self.condition(scope, deeper))
            }
            23 => guarded("X ^ 1.5", "(0.5 + abs(X)) ^ (n / 2 - 1)"),
            20 => guarded("rates(sex, X)", "rates(sex, clamp(floor(X), 0, 2))"),
            _ => format!("curve({x})"),
        };
        format!("({text})")
    }

    fn condition(&mut self, scope: Scope, depth: u32) -> String {
        let text = match self.random.random_range(0..if depth == 0 { 2 } else { 5 }) {
            0 => self
                .pick(&[
                    "flag",
                    "sex == \"m\"",
                    "t mod 3 == 0",
                    "(t + n) mod 4 == 1",
                    "last_step",
                    "t > 2",
                    "a > 0.5",
                ])
                .to_owned(),
            1 | 2 => {
                format!(
                    "{} {} {}",
                    self.number(scope, depth),
                    self.pick(&["<", "<=", ">", ">=", "==", "!="]),
                    self.number(scope, 0)
                )
            }
            3 => format!("not {}", self.condition(scope, depth - 1)),
            _ => format!(
                "{} {} {}",
                self.condition(scope, depth - 1),
                self.pick(&["and", "or"]),
                self.condition(scope, depth)
            ),
        };
        format!("({text})")
    }
}
