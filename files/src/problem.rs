//! What is wrong with the inputs: where, why, and what to do about it.

use std::fmt;

use serde::Serialize;

/// How many problems of one kind are kept; the rest are counted.
const SHOWN_PER_KIND: usize = 5;

/// Whether a problem stops the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// The inputs cannot be valued.
    Error,
    /// The inputs can be valued, but perhaps not as their author meant.
    Warning,
}

/// One thing wrong with an input. It displays without its `error:` or `warning:` label.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Problem(Box<Detail>);

#[derive(Clone, Debug, PartialEq, Serialize)]
struct Detail {
    severity: Severity,
    file: String,
    position: Option<String>,
    column: Option<String>,
    cause: String,
    help: Option<String>,
    #[serde(skip)]
    kind: Option<&'static str>,
}

impl Problem {
    /// A mistake in `file`. An empty name is left out of the message.
    pub fn error(file: impl Into<String>, cause: impl Into<String>) -> Self {
        Self(Box::new(Detail {
            severity: Severity::Error,
            file: file.into(),
            position: None,
            column: None,
            cause: cause.into(),
            help: None,
            kind: None,
        }))
    }

    /// A doubt about `file`.
    pub fn warning(file: impl Into<String>, cause: impl Into<String>) -> Self {
        Self::error(file, cause).into_warning()
    }

    /// Names the line, counted from 1.
    pub fn line(self, line: impl fmt::Display) -> Self {
        self.position(format!("line {line}"))
    }

    /// Names the column.
    pub fn column(mut self, column: impl Into<String>) -> Self {
        self.0.column = Some(column.into());
        self
    }

    /// Says what to do.
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Whether it stops the run.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    pub(crate) fn position(mut self, position: String) -> Self {
        self.0.position = Some(position);
        self
    }

    /// Adds a further thing to do.
    pub(crate) fn more_help(mut self, more: &str) -> Self {
        self.0.help = Some(self.0.help.take().map_or(more.to_owned(), |help| format!("{help}; {more}")));
        self
    }

    /// The same as a warning.
    pub fn into_warning(mut self) -> Self {
        self.0.severity = Severity::Warning;
        self
    }

    /// Marks a problem that may repeat down a column, so that only the first few are kept.
    pub(crate) fn kind(mut self, kind: &'static str) -> Self {
        self.0.kind = Some(kind);
        self
    }

    fn is_like(&self, other: &Self) -> bool {
        let (one, other) = (&self.0, &other.0);
        one.kind.is_some()
            && (one.kind, one.severity) == (other.kind, other.severity)
            && one.column == other.column
            && one.file == other.file
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Detail { file, position, column, cause, help, .. } = &*self.0;
        let mut place: Vec<String> = [file].into_iter().chain(position).cloned().collect();
        place.extend(column.iter().map(|column| format!("column {}", printable(column))));
        place.retain(|part| !part.is_empty());
        if !place.is_empty() {
            write!(out, "{}: ", place.join(", "))?;
        }
        write!(out, "{cause}")?;
        help.iter().try_for_each(|help| write!(out, "\n  help: {help}"))
    }
}

impl std::error::Error for Problem {}

/// Every problem found so far: the first few of each kind, and a count of the rest.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Problems {
    kinds: Vec<Kind>,
}

#[derive(Clone, Debug, PartialEq)]
struct Kind {
    shown: Vec<Problem>,
    count: usize,
}

impl Problems {
    /// Adds a problem, unless the very same one is already there.
    pub fn push(&mut self, problem: Problem) {
        let same = |kind: &&mut Kind| kind.shown[0].is_like(&problem) || kind.shown[0] == problem;
        match self.kinds.iter_mut().find(same) {
            Some(kind) if kind.shown.contains(&problem) => {}
            Some(kind) => {
                kind.count += 1;
                if kind.shown.len() < SHOWN_PER_KIND {
                    kind.shown.push(problem);
                }
            }
            None => self.kinds.push(Kind { shown: vec![problem], count: 1 }),
        }
    }

    /// Adds all of `other`. A file that is read twice is reported once.
    pub fn extend(&mut self, other: Self) {
        for kind in other.kinds {
            if !self.kinds.contains(&kind) {
                self.kinds.push(kind);
            }
        }
    }

    /// The problems that were kept, in the order found.
    pub fn iter(&self) -> impl Iterator<Item = &Problem> {
        self.kinds.iter().flat_map(|kind| &kind.shown)
    }

    /// The number of errors or of warnings, including those that were only counted.
    pub fn count(&self, severity: Severity) -> usize {
        self.kinds.iter().filter(|kind| kind.shown[0].severity() == severity).map(|kind| kind.count).sum()
    }

    /// Whether anything stops the run.
    pub fn has_errors(&self) -> bool {
        self.count(Severity::Error) > 0
    }

    /// The same problems, with every warning made an error.
    pub fn strict(mut self) -> Self {
        let all = self.kinds.iter_mut().flat_map(|kind| &mut kind.shown);
        all.for_each(|problem| problem.0.severity = Severity::Error);
        self
    }

    /// Whether there are neither errors nor warnings.
    pub fn is_empty(&self) -> bool {
        self.kinds.is_empty()
    }
}

impl fmt::Display for Problems {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = Vec::new();
        for (severity, label) in [(Severity::Warning, "warning"), (Severity::Error, "error")] {
            for kind in self.kinds.iter().filter(|kind| kind.shown[0].severity() == severity) {
                let mut previous_help = &None;
                for problem in &kind.shown {
                    let mut brief = problem.clone();
                    brief.0.help.take_if(|help| previous_help.as_ref() == Some(help));
                    previous_help = &problem.0.help;
                    lines.push(format!("{label}: {brief}"));
                }
                if kind.count > kind.shown.len() {
                    let more = kind.count - kind.shown.len();
                    lines.push(format!("  and {more} more like these ({} in all)", kind.count));
                }
            }
        }
        out.write_str(&lines.join("\n"))
    }
}

impl std::error::Error for Problems {}

/// A user's text made fit for a terminal: short, and without control characters.
pub(crate) fn printable(text: &str) -> String {
    const LONGEST: usize = 80;
    let mut shown = String::new();
    for (count, character) in text.chars().enumerate() {
        match character {
            _ if count == LONGEST => return shown + "…",
            _ if character.is_control() => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    shown
}

/// The first few of some names, for a message.
pub(crate) fn listed<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    const MOST: usize = 20;
    let mut names = names.into_iter().filter(|name| !name.as_ref().is_empty());
    let shown: Vec<String> = names.by_ref().take(MOST).map(|name| printable(name.as_ref())).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
