//! What an Excel number format says of a number's meaning (ECMA-376 part 1, section 18.8.31).
//!
//! `0.0%` shows the stored 0.035 as 3.5%. `0.0"%"` shows the stored 3.5 as 3.5% too. `0.0_%` leaves a space as wide as
//! a percent sign, and says nothing. `00000` keeps the leading zeros of an id.

use std::cmp::Ordering;

/// How a number is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Shown {
    #[default]
    Plain,
    /// Multiplied by 100, with a percent sign.
    Percentage,
    /// As it is stored, with a percent sign that is only a label.
    Labelled,
    /// In thousands or millions, by commas after its digits, so that the stored number is the whole amount.
    Scaled,
    /// With leading zeros, to this many digits.
    Padded(usize),
}

/// The sections of a format: for positive numbers, for negative ones and for zero, unless they have conditions.
#[derive(Clone, Debug, Default)]
pub(super) struct NumberFormat(Vec<Section>);

#[derive(Clone, Debug, Default)]
struct Section {
    /// As in `[>=100]`: the comparison's signs and its number.
    condition: Option<(String, f64)>,
    /// The characters that stand for digits and marks.
    pattern: String,
    /// The literal text before the first digit, and that after it.
    literals: [String; 2],
}

impl NumberFormat {
    pub fn parse(code: &str) -> Self {
        let (mut sections, mut section, mut rest) = (Vec::new(), Section::default(), code.chars());
        while let Some(each) = rest.next() {
            let literal = &mut section.literals[usize::from(!section.pattern.is_empty())];
            match each {
                ';' => sections.push(std::mem::take(&mut section)),
                '"' => literal.extend(rest.by_ref().take_while(|&each| each != '"')),
                '\\' => literal.extend(rest.next()),
                // These leave a space as wide as the next character, or fill the cell with it.
                '_' | '*' => _ = rest.next(),
                '[' => {
                    let inner: String = rest.by_ref().take_while(|&each| each != ']').collect();
                    let (signs, number) =
                        inner.split_at(inner.find(|each| !"<=>".contains(each)).unwrap_or(0));
                    match (inner.strip_prefix('$'), number.trim().parse()) {
                        (Some(symbol), _) => literal.extend(symbol.split('-').next()),
                        (None, Ok(number)) if !signs.is_empty() => {
                            section.condition = Some((signs.to_owned(), number))
                        }
                        // A colour.
                        _ => {}
                    }
                }
                ' ' | '(' | ')' | '-' | '+' | '$' | '％' => literal.push(each),
                _ => section.pattern.push(each),
            }
        }
        sections.push(section);
        // A section for texts shows no numbers.
        sections.retain(|section| !section.pattern.contains('@'));
        Self(sections)
    }

    /// Whether it shows every number plainly.
    pub fn is_plain(&self) -> bool {
        self.0.iter().all(|section| section.shown() == Shown::Plain)
    }

    pub fn shown(&self, number: f64) -> Shown {
        let has_conditions = self.0.iter().any(|section| section.condition.is_some());
        let section = match &self.0[..] {
            [first, second, rest @ ..] if has_conditions => {
                [first, second].into_iter().chain(rest).enumerate().find_map(|(nth, section)| {
                    // A second section of three that has no condition is still for negative numbers.
                    let by_default = nth != 1 || rest.is_empty() || number < 0.0;
                    section
                        .condition
                        .as_ref()
                        .map_or(by_default, |condition| meets(number, condition))
                        .then_some(section)
                })
            }
            [_, negative, ..] if number < 0.0 => Some(negative),
            [_, _, zero, ..] if number == 0.0 => Some(zero),
            sections => sections.first(),
        };
        // A section that shows no digits, such as an empty one, says nothing against the first.
        let shows_digits = |section: &&Section| !section.pattern.is_empty();
        section.filter(shows_digits).or(self.0.first()).map_or(Shown::Plain, Section::shown)
    }
}

impl Section {
    fn shown(&self) -> Shown {
        let [before, after] =
            self.literals.each_ref().map(|text| text.trim_matches([' ', '(', ')', '-', '+']));
        let is_sign = |each| matches!(each, '%' | '％');
        match &self.pattern {
            pattern if pattern.contains('%') => Shown::Percentage,
            pattern if pattern.ends_with(',') || pattern.contains(",.") => Shown::Scaled,
            pattern if !pattern.is_empty() && (after.starts_with(is_sign) || before == "%") => {
                Shown::Labelled
            }
            zeros
                if zeros.len() > 1
                    && zeros.bytes().all(|byte| byte == b'0')
                    && self.literals.concat().trim().is_empty() =>
            {
                Shown::Padded(zeros.len().min(32))
            }
            _ => Shown::Plain,
        }
    }
}

fn meets(number: f64, (signs, bound): &(String, f64)) -> bool {
    signs.contains(match number.total_cmp(bound) {
        Ordering::Less => '<',
        Ordering::Equal => '=',
        Ordering::Greater => '>',
    })
}
