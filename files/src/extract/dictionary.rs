//! Distinct texts, numbered in the order met.

use std::collections::HashMap;

use inforce_engine::fold_text;

/// Texts that differ only in letter case are one entry, under the first spelling met.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dictionary {
    pub texts: Vec<String>,
    /// The code of each folded text.
    codes: HashMap<String, u32>,
}

impl Dictionary {
    #[inline]
    pub fn find(&self, text: &str) -> Option<u32> {
        // Most columns have a handful of texts, always spelt alike.
        match self.texts.iter().take(8).position(|known| known == text) {
            Some(code) => Some(code as u32),
            None => self.codes.get(&fold_text(text)).copied(),
        }
    }

    #[inline]
    pub fn code(&mut self, text: &str) -> u32 {
        self.find(text).unwrap_or_else(|| {
            let code = self.texts.len() as u32;
            self.texts.push(text.to_owned());
            self.codes.insert(fold_text(text), code);
            code
        })
    }
}
