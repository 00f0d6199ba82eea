//! Byte offsets, and the protocol's lines and UTF-16 columns.

use std::ops::Range;

use serde_json::{Value, json};

pub fn range(text: &str, bytes: Range<usize>) -> Value {
    let position = |offset: usize| {
        let before = &text[..text.floor_char_boundary(offset)];
        let line = before.rsplit('\n').next().unwrap_or_default();
        json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
    };
    json!({ "start": position(bytes.start), "end": position(bytes.end) })
}

/// A column past the end of its line is that end.
pub fn offset(text: &str, position: &Value) -> Option<usize> {
    let [line, column] =
        [position["line"].as_u64()?, position["character"].as_u64()?].map(|count| count as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let mut units = 0;
    let before = text[start..].chars().take_while(|letter| {
        units += letter.len_utf16();
        units <= column && *letter != '\n'
    });
    Some(start + before.map(char::len_utf8).sum::<usize>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_utf_16_units_and_every_offset_comes_back() {
        let text = "a\r\n保𠮷 = 1\n";
        assert_eq!(range(text, 3..text.find('=').unwrap())["end"], json!({ "line": 1, "character": 4 }));
        for (at, _) in text.char_indices() {
            assert_eq!(offset(text, &range(text, at..at)["start"]), Some(at));
        }
        assert_eq!(offset(text, &json!({ "line": 9, "character": 9 })), Some(text.len()));
    }
}
