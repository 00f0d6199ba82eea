//! The market quotes that models are calibrated to: swaption and equity option volatilities.

use inforce_engine::Column;
use inforce_formula::program::Type;
use inforce_scenarios::calibration::{CalibrationError, OptionQuote, SwaptionQuote};
use jiff::ToSpan;
use jiff::civil::{Date, Weekday};

use crate::curve::tenor_years;
use crate::extract::{Blank, Extract, Want};
use crate::problem::printable;
use crate::reader::Stop;
use crate::sheet::{Origin, Sheet};
use crate::source::TermUnit;
use crate::{FileSource, Problem, Reader};

const EXPIRY_NAMES: [&str; 3] = ["expiry", "expiry_years", "years"];
const TENOR_NAMES: [&str; 2] = ["tenor", "tenor_years"];
const VOLATILITY_NAMES: [&str; 4] = ["volatility", "implied_vol", "implied_volatility", "vol"];

/// Quotes, with where each came from.
pub struct QuoteFile<Q> {
    /// The quotes, in the file's order.
    pub quotes: Vec<Q>,
    lines: Vec<u32>,
    origin: Origin,
}

impl<Q> QuoteFile<Q> {
    /// Drops the quotes that `keep` refuses.
    pub fn retain(&mut self, keep: impl Fn(&Q) -> bool) {
        let pairs = self.quotes.drain(..).zip(self.lines.drain(..));
        (self.quotes, self.lines) = pairs.filter(|(quote, _)| keep(quote)).collect();
    }

    /// A failure to fit these quotes, placed at the line of the one that caused it.
    pub fn blame(&self, error: &CalibrationError) -> Problem {
        match error {
            CalibrationError::Observation { index, problem } => {
                self.origin.at_row(self.lines[*index], problem)
            }
            _ => self.origin.error(error.to_string()),
        }
    }
}

impl QuoteFile<SwaptionQuote> {
    /// Puts the swaptions on a calendar from `today`, in years of 365 days: each swap starts two weekdays after
    /// its expiry, and a date at a weekend moves to the Monday.
    pub fn schedule_from(&mut self, today: Date) {
        let weekday = |date: Date| match date.weekday() {
            Weekday::Saturday => date.saturating_add(2.days()),
            Weekday::Sunday => date.saturating_add(1.day()),
            _ => date,
        };
        let after = |date: Date, years: f64| {
            let (months, days) = ((12.0 * years).round(), (365.0 * years).round());
            let span = if (12.0 * years - months).abs() < 0.01 {
                (months as i32).months()
            } else {
                (days as i32).days()
            };
            weekday(date.saturating_add(span))
        };
        let between = |from: Date, to: Date| f64::from((to - from).get_days()) / 365.0;
        // Terms out of range are left for the fit to refuse.
        for quote in self.quotes.iter_mut().filter(|quote| quote.expiry.max(quote.tenor) <= 1000.0) {
            let expiry = after(today, quote.expiry);
            let start = (0..2).fold(expiry, |date, _| weekday(date.saturating_add(1.day())));
            let tenor = between(start, after(start, quote.tenor));
            *quote = SwaptionQuote {
                expiry: between(today, expiry),
                delay: between(expiry, start),
                tenor,
                ..*quote
            };
        }
    }
}

impl FileSource {
    /// A file, with further keys written as inside a TOML inline table: `sheet = "EUR", percent = true`.
    ///
    /// # Errors
    /// When the keys are not those of a file source.
    pub fn with_keys(path: &str, keys: &str) -> Result<Self, Problem> {
        let text = format!("{{ {keys} }}");
        let source =
            toml::de::ValueDeserializer::parse(&text).and_then(<Self as serde::Deserialize>::deserialize);
        let source = source.map_err(|error| Problem::error("--keys", error.message()))?;
        Ok(Self { file: Some(path.to_owned()), ..source })
    }
}

impl Reader {
    /// Reads swaption volatilities: a row for each quote, or a grid with expiries down and tenors across.
    pub fn swaptions(&mut self, source: &FileSource) -> Option<QuoteFile<SwaptionQuote>> {
        self.attempt(|reader| {
            let sheet =
                Sheet::open(reader, source, &[&EXPIRY_NAMES[..], &TENOR_NAMES, &VOLATILITY_NAMES].concat())?;
            let across = sheet.header.iter().enumerate().skip(1);
            let across: Vec<_> = across.filter_map(|(at, name)| Some((at, term(name)?))).collect();
            let is_grid = !across.is_empty() && sheet.locate(source, "tenor", &TENOR_NAMES)?.is_none();
            let mut wants = Vec::new();
            if is_grid {
                let is_odd =
                    |&(at, name): &(usize, &String)| at > 0 && !name.is_empty() && term(name).is_none();
                if let Some((_, odd)) = sheet.header.iter().enumerate().find(is_odd) {
                    return Err(sheet.at_header(no_term(odd)).into());
                }
                wants.push(Want::at("expiry", Type::Text, 0, Blank::Refused));
                wants.extend(
                    across.iter().map(|&(at, _)| Want::at(&sheet.header[at], Type::Rate, at, Blank::NoQuote)),
                );
            } else {
                wants.push(required(&sheet, source, &EXPIRY_NAMES, Type::Text)?);
                wants.push(required(&sheet, source, &TENOR_NAMES, Type::Text)?);
                wants.push(required(&sheet, source, &VOLATILITY_NAMES, Type::Rate)?);
                wants.extend(
                    sheet
                        .locate(source, "strike", &[])?
                        .map(|at| Want::at("strike", Type::Rate, at, Blank::Absent)),
                );
            }
            let (columns, mut file) = numbers(reader, sheet, source, wants)?;
            for (row, line) in std::mem::take(&mut file.lines).into_iter().enumerate() {
                let mut add = |tenor, volatility, strike| {
                    file.quotes.push(SwaptionQuote {
                        expiry: columns[0][row],
                        delay: 0.0,
                        tenor,
                        strike,
                        volatility,
                    });
                    file.lines.push(line);
                };
                if is_grid {
                    let cells = across.iter().zip(&columns[1..]).filter(|(_, column)| !column[row].is_nan());
                    cells.for_each(|(&(_, tenor), column)| add(tenor, column[row], None));
                } else {
                    add(
                        columns[1][row],
                        columns[2][row],
                        columns.get(3).map(|strikes| strikes[row]).filter(|strike| !strike.is_nan()),
                    );
                }
            }
            Ok(file)
        })
    }

    /// Reads the implied volatilities of equity options, a row for each.
    pub fn equity_options(&mut self, source: &FileSource) -> Option<QuoteFile<OptionQuote>> {
        self.attempt(|reader| {
            let sheet = Sheet::open(reader, source, &[&["spot", "strike"][..], &VOLATILITY_NAMES].concat())?;
            let in_days = sheet.locate(source, "days", &[])?.is_some();
            let dividends = Want {
                default: Some(inforce_formula::program::Value::Number(0.0)),
                ..Want::new("dividend_yield", Type::Rate)
            };
            let wants = vec![
                Want::new("spot", Type::Number),
                Want::new("strike", Type::Number),
                if in_days {
                    Want::new("days", Type::Number)
                } else {
                    required(&sheet, source, &EXPIRY_NAMES, Type::Text)?
                },
                Want::new("zero_rate", Type::Rate),
                dividends,
                required(&sheet, source, &VOLATILITY_NAMES, Type::Rate)?,
            ];
            let (columns, mut file) = numbers(reader, sheet, source, wants)?;
            let quote = |row: usize| {
                let [spot, strike, time, rate, dividend_yield, volatility] =
                    std::array::from_fn(|at| columns[at][row]);
                OptionQuote {
                    spot,
                    strike,
                    years: if in_days { time / 365.0 } else { time },
                    rate,
                    dividend_yield,
                    volatility,
                }
            };
            file.quotes = (0..file.lines.len()).map(quote).collect();
            Ok(file)
        })
    }
}

/// The column with one of these names, of which the first is its name in the source's settings.
fn required(sheet: &Sheet, source: &FileSource, names: &[&str], kind: Type) -> Result<Want, Problem> {
    Ok(Want::at(names[0], kind, sheet.require(source, names[0], names)?, Blank::Refused))
}

/// The years in `5`, `5Y` or `6M`.
fn term(text: &str) -> Option<f64> {
    let unsigned = text.trim().starts_with(|first: char| first.is_ascii_digit() || first == '.');
    tenor_years(text).or_else(|| tenor_years(&format!("{text}y"))).filter(|_| unsigned)
}

fn no_term(text: &str) -> String {
    format!("{} is not a term such as 5, 5Y or 6M", printable(text))
}

/// The wanted columns as numbers, texts being terms, and a file with a line for each row but no quotes yet.
fn numbers<Q>(
    reader: &mut Reader,
    sheet: Sheet,
    source: &FileSource,
    wants: Vec<Want>,
) -> Result<(Vec<Vec<f64>>, QuoteFile<Q>), Stop> {
    let Extract { origin, columns, lines, .. } = Extract::all(reader, sheet, source, wants)?;
    reader.stop_on_errors()?;
    let as_numbers = |unit: Option<TermUnit>, column| match column {
        Column::Numbers(numbers) => Ok(numbers),
        Column::Texts { dictionary, codes } => {
            let texts = codes.iter().map(|&code| &dictionary[code as usize]);
            texts
                .zip(&lines)
                .map(|(text, &line)| {
                    let counted =
                        text.parse().ok().zip(unit).map(|(count, unit): (f64, _)| count / unit.per_year());
                    counted.or(term(text)).ok_or_else(|| origin.at_row(line, no_term(text)))
                })
                .collect()
        }
    };
    let columns = columns
        .into_iter()
        .map(|column| as_numbers(TermUnit::in_heading(column.heading()), column.into_column()))
        .collect::<Result<_, _>>()?;
    Ok((columns, QuoteFile { quotes: Vec::new(), lines, origin }))
}
