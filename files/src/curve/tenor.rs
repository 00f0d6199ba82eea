//! Terms as publishers write them: `1 Mo`, `1.5 Month`, `10 Yr`, `5Y`, `BC_30YEAR`, `DGS3MO`.

/// The years in a term that has a unit.
pub(crate) fn years(label: &str) -> Option<f64> {
    let label = crate::name::fold(label).replace(',', ".");
    let (label, default_unit) = match label.strip_prefix("dgs") {
        Some(series) => (series, "y"),
        None => (label.strip_prefix("bc").unwrap_or(&label), ""),
    };
    let (count, unit) = label.split_at(label.find(char::is_alphabetic).unwrap_or(label.len()));
    let per_year = match if unit.is_empty() { default_unit } else { unit } {
        "y" | "yr" | "yrs" | "year" | "years" => 1.0,
        "m" | "mo" | "mos" | "month" | "months" => 12.0,
        "w" | "wk" | "week" | "weeks" => 365.0 / 7.0,
        "d" | "day" | "days" => 365.0,
        _ => return None,
    };
    Some(count.parse::<f64>().ok()? / per_year)
}
