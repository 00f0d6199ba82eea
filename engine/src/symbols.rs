//! Texts as numbers. Texts that differ only in letter case or surrounding spaces share a code.

use std::borrow::Cow;
use std::collections::HashMap;

use inforce_formula::program::fold_text;

use crate::data::Column;

#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    codes: HashMap<String, usize>,
    /// The first spelling met of each code.
    spellings: Vec<String>,
}

impl Symbols {
    /// The code of a text, new if the text is.
    pub fn code(&mut self, text: &str) -> f64 {
        let code = *self.codes.entry(fold_text(text)).or_insert_with(|| {
            self.spellings.push(text.trim().to_owned());
            self.spellings.len() - 1
        });
        code as f64
    }

    /// The code of a text that [`Self::code`] has seen.
    pub fn known(&self, text: &str) -> f64 {
        self.codes.get(&fold_text(text)).map_or(f64::NAN, |&code| code as f64)
    }

    pub fn text(&self, code: f64) -> &str {
        self.spellings.get(code as usize).map_or("", String::as_str)
    }

    /// A column with its texts replaced by their codes.
    pub fn encode<'a>(&mut self, column: &'a Column) -> Cow<'a, [f64]> {
        match column {
            Column::Numbers(numbers) => Cow::Borrowed(numbers),
            Column::Texts { dictionary, codes } => {
                // A dictionary may serve a whole file, so only the entries in use are looked up.
                let mut ours = vec![None; dictionary.len()];
                let encode = |&code: &u32| match ours.get_mut(code as usize) {
                    Some(entry) => *entry.get_or_insert_with(|| self.code(&dictionary[code as usize])),
                    None => f64::NAN,
                };
                codes.iter().map(encode).collect()
            }
        }
    }
}
