//! Mistakes as the passes find them, and their rendering as [`Diagnostic`]s.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::error::Finding;
use crate::source::{Files, PRELUDE, Span};
use crate::{Diagnostic, Errors, limits};

/// A mistake, not yet rendered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Mistake {
    /// Absent when the mistake lies in the product as a whole, or in the valuation.
    span: Option<Span>,
    cause: String,
    help: Option<String>,
    assumption: Option<String>,
}

impl Mistake {
    pub fn at(span: Span, cause: impl Into<String>) -> Self {
        Self { span: (span.file != PRELUDE).then_some(span), ..Self::in_product(cause) }
    }

    pub fn in_product(cause: impl Into<String>) -> Self {
        Self { span: None, cause: cause.into(), help: None, assumption: None }
    }

    pub fn in_assumption(name: &str, cause: impl Into<String>) -> Self {
        Self { assumption: Some(name.to_owned()), ..Self::in_product(cause) }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Suggests the candidate nearest to `name`, if one is near. Otherwise any earlier help stays.
    pub fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        let name: String = name.to_lowercase().chars().take(limits::NAME_LENGTH).collect();
        let allowed = (name.chars().count() / 3).max(1);
        let nearest = candidates
            .into_iter()
            .filter(|candidate| candidate.len().abs_diff(name.len()) <= allowed)
            .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
            .min()
            .filter(|(distance, _)| *distance <= allowed && *distance < name.len());
        match nearest {
            Some((_, nearest)) => self.help(format!("did you mean `{nearest}`?")),
            None => self,
        }
    }

    /// This mistake as the only one of a pass.
    pub fn alone(self, files: &Files) -> Errors {
        Errors(vec![self.render(files)])
    }

    fn render(self, files: &Files) -> Diagnostic {
        let Self { span, cause, help, assumption } = self;
        let Some(span) = span else {
            let product = files.0.get(PRELUDE + 1).map(|file| format!("{}: ", file.source.name));
            let message = product.unwrap_or_default() + &cause;
            return Diagnostic { message, snippet: None, help, assumption };
        };
        Diagnostic {
            message: format!("{}: {cause}", files.place(span)),
            snippet: Some(marked_line(&files.source(span.file).text, span)),
            help,
            assumption: files.0[span.file].assumption.clone(),
        }
    }
}

/// The first line of `span`, with the span underlined.
fn marked_line(text: &str, span: Span) -> String {
    let start = span.start as usize;
    let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = text[start..].find(['\n', '\r']).map_or(text.len(), |length| start + length);
    let marked = start - line_start..line_end.min(span.end as usize) - line_start;
    let snippet = Snippet::source(&text[line_start..line_end])
        .line_start(span.line as usize)
        .annotation(AnnotationKind::Primary.span(marked));
    Renderer::plain().render(&[Group::with_level(Level::ERROR).element(snippet)])
}

/// The mistakes of one pass.
#[derive(Debug, Default)]
pub(crate) struct Mistakes {
    kept: Vec<Mistake>,
    dropped: usize,
}

impl Mistakes {
    pub fn push(&mut self, mistake: Mistake) {
        self.push_with(|| mistake);
    }

    /// Adds a mistake that is costly to word, without wording it when it would only be counted.
    pub fn push_with(&mut self, mistake: impl FnOnce() -> Mistake) {
        if self.kept.len() == limits::MISTAKES {
            self.dropped += 1;
            return;
        }
        let mistake = mistake();
        if !self.kept.contains(&mistake) {
            self.kept.push(mistake);
        }
    }

    /// The mistakes so far, for an editor to mark.
    pub fn into_findings(self) -> Vec<Finding> {
        let finding = |Mistake { span, cause, help, .. }| Finding {
            at: span.map(Into::into),
            message: help.map_or(cause.clone(), |help| format!("{cause}\nhelp: {help}")),
        };
        self.kept.into_iter().map(finding).collect()
    }

    /// Ends a pass: the mistakes so far, in the order of the files, as an error.
    pub fn settle(&mut self, files: &Files) -> Result<(), Errors> {
        let Self { mut kept, dropped } = std::mem::take(self);
        kept.sort_by_key(|mistake| mistake.span.map_or((usize::MAX, 0), |span| (span.file, span.start)));
        if dropped > 0 {
            kept.push(Mistake::in_product(format!("and {dropped} more mistakes")));
        }
        if kept.is_empty() {
            return Ok(());
        }
        Err(Errors(kept.into_iter().map(|mistake| mistake.render(files)).collect()))
    }
}
