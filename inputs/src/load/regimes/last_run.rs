//! Reads the closing state that a regime rolls forward from.

use inforce_common::{ClosingState, GroupState};
use jiff::civil::Date;

use crate::Problem;
use crate::load::cases::Cases;
use crate::valuation::{At, Place, SegmentSetup, nearest};

/// One regime's part of a closing state.
pub struct LastRun {
    pub place: Place,
    /// The steps from its date to the valuation's.
    pub period_steps: usize,
    pub groups: Vec<GroupState>,
}

impl Cases<'_> {
    /// The inner value is missing for a regime that names no last run.
    pub(super) fn last_run(&mut self, regime: &SegmentSetup) -> Option<Option<LastRun>> {
        let Some(At { value: folder, place }) = &regime.last_run else { return Some(None) };
        let file = format!("{}/{}", folder.trim_end_matches(['/', '\\']), ClosingState::FILE);
        if self.context.reader.locate(&file).is_ok_and(|path| !path.is_file()) {
            let problem = self.context.error(place, format!("there is no {file}"));
            self.context.report(problem.help("name the folder of a finished run that had this regime"));
            return None;
        }
        let state = parse(&self.context.reader.text(&file)?);
        let mut state = state.map_err(|cause| self.context.report(Problem::error(&file, cause))).ok()?;
        let (today, steps_per_year) = (self.setup.date, self.context.steps_per_year);
        let known: Vec<_> = state.regimes.keys().cloned().collect();
        let period_steps = state
            .date
            .parse()
            .ok()
            .zip(today)
            .and_then(|(then, today)| steps_between(then, today, steps_per_year));
        let problem = match (state.regimes.remove(&regime.name), period_steps) {
            (None, _) => self
                .context
                .error(place, format!("{file} has no regime named \"{}\"", regime.name))
                .help(nearest(&regime.name, known.iter().map(String::as_str))),
            (Some(own), _)
                if own.by != regime.by
                    || own.groups.iter().any(|group| group.labels.len() != own.by.len()) =>
            {
                self.context.error(
                    place,
                    format!(
                        "the groups in {file} are by {:?}, and this regime's are by {:?}",
                        own.by, regime.by
                    ),
                )
            }
            _ if state.steps_per_year != steps_per_year => self.context.error(
                place,
                format!(
                    "{file} has {} steps a year, and this valuation has {steps_per_year}",
                    state.steps_per_year
                ),
            ),
            (Some(own), Some(period_steps)) => {
                return Some(Some(LastRun { place: place.clone(), period_steps, groups: own.groups }));
            }
            (Some(_), None) => {
                let today = today.map_or("not given".to_owned(), |today| today.to_string());
                let cause = format!(
                    "{file} is as at {}, so the `date` must be a whole number of steps later, and it is {today}",
                    state.date
                );
                self.context.error(place, cause)
            }
        };
        self.context.report(problem);
        None
    }
}

fn parse(text: &str) -> Result<ClosingState, String> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        format_version: u32,
    }
    let damaged = |error: serde_json::Error| format!("this is no closing state: {error}");
    match serde_json::from_str::<Versioned>(text).map_err(damaged)?.format_version {
        ClosingState::FORMAT_VERSION => {
            let state: ClosingState = serde_json::from_str(text).map_err(damaged)?;
            let not_a_date = |_| format!("{:?} is not a date; write one as 2024-12-31", state.date);
            state.date.parse::<Date>().map_err(not_a_date).map(|_| state)
        }
        other => Err(format!(
            "its format version is {other}, and this release reads version {}",
            ClosingState::FORMAT_VERSION
        )),
    }
}

/// The number of steps between two dates, if that is whole and more than none. Month ends count as the same day.
fn steps_between(then: Date, today: Date, steps_per_year: u32) -> Option<usize> {
    let months =
        12 * (i64::from(today.year()) - i64::from(then.year())) + i64::from(today.month() - then.month());
    let is_same_day =
        today.day() == then.day() || [then, today].iter().all(|day| *day == day.last_of_month());
    let twelfths = months * i64::from(steps_per_year);
    (is_same_day && twelfths > 0 && twelfths % 12 == 0).then_some(twelfths as usize / 12)
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn a_period_is_whole_steps_between_month_ends_or_like_days() {
        assert_eq!(steps_between(date(2025, 3, 31), date(2025, 6, 30), 12), Some(3));
        assert_eq!(steps_between(date(2024, 11, 15), date(2025, 5, 15), 4), Some(2));
        for today in [date(2025, 6, 29), date(2025, 5, 31), date(2025, 3, 31), date(2024, 12, 31)] {
            assert_eq!(steps_between(date(2025, 3, 31), today, 4), None, "{today}");
        }
    }
}
