//! Matching the names that people give to columns and sheets.

/// A name without its letter case, spaces, hyphens and underscores: `Issue Age` is `issue_age`.
pub(crate) fn fold(name: &str) -> String {
    let counts =
        |character: &char| !character.is_whitespace() && !matches!(character, '_' | '-' | '\u{feff}');
    name.chars().filter(counts).flat_map(char::to_lowercase).collect()
}

pub(crate) fn same(one: &str, other: &str) -> bool {
    fold(one) == fold(other)
}

pub(crate) fn is_any(name: &str, names: &[&str]) -> bool {
    names.iter().any(|other| same(name, other))
}

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a String>) -> Option<&'a str> {
    let name = fold(name);
    let most_edits = (name.chars().count() / 4).max(1);
    let near_in_length = |candidate: &&String| !candidate.is_empty() && candidate.len() <= 2 * name.len() + 8;
    let edits = |candidate: &'a String| (strsim::osa_distance(&name, &fold(candidate)), candidate.as_str());
    let (edits, candidate) = candidates.into_iter().filter(near_in_length).map(edits).min()?;
    (edits <= most_edits).then_some(candidate)
}

/// Help for a name that is not among the known ones: the nearest, or else all of them.
pub fn nearest_choice<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<String> = known.into_iter().map(String::from).collect();
    match nearest(name, &known) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.is_empty() => "there are none to choose from".to_owned(),
        None => format!("the choices are {}", crate::problem::listed(&known)),
    }
}

/// The entry that a setting has for `name`.
pub(crate) fn entry<'a, T>(setting: &'a indexmap::IndexMap<String, T>, name: &str) -> Option<&'a T> {
    setting.get(name).or_else(|| setting.iter().find(|(key, _)| same(key, name)).map(|(_, value)| value))
}

/// A name as a key in a help text, which must be good TOML when it is copied.
pub(crate) fn as_key(name: &str) -> String {
    let is_bare =
        !name.is_empty() && name.chars().all(|each| each.is_ascii_alphanumeric() || "_-".contains(each));
    if is_bare { name.to_owned() } else { toml::Value::from(name.replace(char::is_control, " ")).to_string() }
}
