//! Lets a scene be spelt as people do: keywords in any letter case, and numbers as Fortran writes them.

/// Keys whose values are keywords.
const CHOICES: [&str; 7] = ["activation", "axes", "integrator", "law", "method", "shape", "units"];
/// Values of `model` that are keywords and not paths.
const CONTACT_MODELS: [&str; 2] = ["barrier", "penalty"];

/// Plain TOML with the same lines.
pub(super) fn normalize(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    let (mut plain, mut rest, mut key) = (String::new(), text.as_str(), String::new());
    let is_bare = |c: char| c.is_ascii_alphanumeric() || "_-+.".contains(c);
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '#' => rest.find('\n'),
            '"' | '\'' => string_length(rest),
            _ if is_bare(first) => rest.find(|c| !is_bare(c)),
            _ => Some(first.len_utf8()),
        };
        let token;
        (token, rest) = rest.split_at(length.unwrap_or(rest.len()));
        let lower = token.to_ascii_lowercase();
        if is_bare(first) && rest.trim_start().starts_with('=') {
            lower.rsplit('.').next().unwrap_or_default().clone_into(&mut key);
            plain += &lower;
        } else if is_bare(first) {
            plain += &number(&lower).unwrap_or(lower);
        } else if "\"'".contains(first) {
            let is_model = key == "model" && CONTACT_MODELS.contains(&lower.trim_matches(first));
            plain += if is_model || CHOICES.contains(&std::mem::take(&mut key).as_str()) { &lower } else { token };
        } else if first == '\u{a0}' {
            plain.push(' ');
        } else {
            plain += token;
        }
    }
    plain
}

/// Of the string that `text` starts with, quotes included.
fn string_length(text: &str) -> Option<usize> {
    let quote = ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| text.starts_with(quote))?;
    let mut escaped = false;
    let is_end = |&(i, c): &(usize, char)| {
        let is_end = !escaped && text[i..].starts_with(quote);
        escaped = !escaped && c == '\\' && quote.starts_with('"');
        is_end
    };
    text.char_indices().skip(quote.len()).find(is_end).map(|(i, _)| i + quote.len())
}

/// Rewrites `1.d+06` or `.5`. Integers stay as they are.
fn number(word: &str) -> Option<String> {
    let value: f64 = word.contains(['.', 'd']).then(|| word.replace('d', "e"))?.parse().ok()?;
    Some(format!("{value:e}"))
}
