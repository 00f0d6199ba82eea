//! Texts that name an instant, such as `2024-12-31T16:00:00Z`, whose day depends on the time zone.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::{Cell, date};

fn parse(text: &str) -> Option<Timestamp> {
    if text.len() < "2024-12-31T16:00Z".len() || !text.contains(':') {
        return None;
    }
    let text = text.replace("UTC", "Z").replace("GMT", "Z");
    text.replace(" Z", "Z").replace(" +", "+").replace(" -", "-").parse().ok()
}

/// The day in `zone` of a text that names an instant.
pub(crate) fn day_in(text: &str, zone: &TimeZone) -> Option<i32> {
    Some(date::from_civil(zone.to_datetime(parse(text.trim())?).date()))
}

/// Whether a cell is an instant in UTC other than midnight. With any other offset it names its own local day.
pub(crate) fn needs_zone(cell: Cell<'_>) -> bool {
    let Cell::Text(text) = cell else { return false };
    ["Z", "z", "UTC", "GMT", "+00:00", "+0000", "+00"].iter().any(|zone| text.ends_with(zone))
        && parse(text)
            .is_some_and(|instant| TimeZone::UTC.to_datetime(instant).time() != jiff::civil::Time::midnight())
}
