//! As much of XML as VTK's files use. They can hold raw bytes, which an XML library would refuse.

use super::cursor::Cursor;
use crate::Result;

/// A start tag.
#[derive(Clone)]
pub(super) struct Tag<'a> {
    pub(super) name: &'a str,
    /// The position of the enclosing tag in the document.
    pub(super) parent: Option<usize>,
    /// Where the tag is, for errors.
    pub(super) place: Cursor<'a>,
    /// The first text directly inside it that is not blank.
    pub(super) text: Option<Cursor<'a>>,
    attributes: Vec<(&'a str, Cursor<'a>)>,
}

impl<'a> Tag<'a> {
    pub(super) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub(super) fn attribute(&self, name: &str) -> Option<Cursor<'a>> {
        self.attributes.iter().find(|attribute| attribute.0.eq_ignore_ascii_case(name)).map(|attribute| attribute.1)
    }

    /// An attribute in lower case; empty if it is missing.
    pub(super) fn setting(&self, name: &str) -> String {
        self.attribute(name).map(|value| value.rest_text().to_ascii_lowercase()).unwrap_or_default()
    }
}

/// The tags in the order that they open. Parsing stops at a tag named `raw`, whose text is the rest of the file.
pub(super) fn parse<'a>(bytes: &'a [u8], raw: &str) -> Result<Vec<Tag<'a>>> {
    let mut cursor = Cursor::new(bytes);
    let (mut tags, mut open): (Vec<Tag>, Vec<usize>) = Default::default();
    while tags.is_empty() || !open.is_empty() {
        let closing = open.last().map_or("a tag".into(), |&tag| format!("</{}>", tags[tag].name));
        let mut text = cursor.until("<").map_err(|_| cursor.at_end().expected(&closing, None))?;
        if let Some(&tag) = open.last().filter(|_| text.has_more()) {
            tags[tag].text.get_or_insert(text);
        }
        match cursor.rest() {
            [b'!', b'-', b'-', ..] => _ = cursor.until("-->")?,
            [b'!' | b'?', ..] => _ = cursor.until(">")?,
            [b'/', ..] => {
                let found = format!("<{}>", cursor.until(">")?.rest_text());
                if open.pop().is_none() || !found.eq_ignore_ascii_case(&closing) {
                    return Err(cursor.expected(&closing, Some(&found)));
                }
            }
            _ => {
                let (mut tag, is_empty) = start_tag(&mut cursor)?;
                tag.parent = open.last().copied();
                if tag.is(raw) && !is_empty {
                    tags.push(Tag { text: Some(cursor), ..tag });
                    break;
                }
                open.extend((!is_empty).then_some(tags.len()));
                tags.push(tag);
            }
        }
    }
    Ok(tags)
}

/// Reads a tag from after its `<`, and whether it closes itself.
fn start_tag<'a>(cursor: &mut Cursor<'a>) -> Result<(Tag<'a>, bool)> {
    let name = identifier(cursor)?;
    let mut tag = Tag { name, parent: None, place: *cursor, text: None, attributes: Vec::new() };
    loop {
        cursor.has_more();
        if let [end @ (b'>' | b'/'), ..] = cursor.rest() {
            return cursor.until(">").map(|_| (tag, *end == b'/'));
        }
        let name = identifier(cursor)?;
        cursor.until("=")?.finish("=")?;
        cursor.has_more();
        let quote = match cursor.bytes(1, "a quoted value")? {
            b"\"" => "\"",
            b"'" => "'",
            _ => return Err(cursor.error(format!("the value of {name} is not in quotes"))),
        };
        tag.attributes.push((name, cursor.until(quote)?));
    }
}

fn identifier<'a>(cursor: &mut Cursor<'a>) -> Result<&'a str> {
    let length = cursor.rest().iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"_:.-".contains(byte)).count();
    if length == 0 {
        let found = cursor.next_word();
        return Err(cursor.expected("a name", found));
    }
    Ok(str::from_utf8(cursor.bytes(length, "a name")?).unwrap_or_default())
}
