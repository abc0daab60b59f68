//! Reads words and numbers from text or binary data, and says where something is wrong.

use std::fmt::Display;

use glam::DVec3;

use super::limits::MAX_COUNT;
use super::number::{Scalar, parse_real, whole};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// A place in a file, and how far reading may go from it.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    file: &'a [u8],
    at: usize,
    end: usize,
    /// Where the last thing read began; errors point here.
    mark: usize,
    comment: Option<u8>,
    commas: bool,
    /// Whether a backslash at the end of a line joins the next one to it.
    continued: bool,
    /// How numbers are read. Words and lines are always text.
    pub(super) encoding: Encoding,
}

impl<'a> Cursor<'a> {
    pub(super) fn new(file: &'a [u8]) -> Self {
        Self {
            file,
            at: 0,
            end: file.len(),
            mark: 0,
            comment: None,
            commas: false,
            continued: false,
            encoding: Encoding::Text,
        }
    }

    /// Passes over everything from a `#` that starts a word to the end of its line.
    pub(super) fn with_comments(self) -> Self {
        Self { comment: Some(b'#'), ..self }
    }

    /// Takes commas as spaces.
    pub(super) fn with_commas(self) -> Self {
        Self { commas: true, ..self }
    }

    pub(super) fn with_encoding(self, encoding: Encoding) -> Self {
        Self { encoding, ..self }
    }

    /// The cursor after the last word, to report what is missing there.
    pub(super) fn at_end(self) -> Self {
        Self { at: self.end, mark: self.at + self.rest().trim_ascii_end().len(), ..self }
    }

    pub(super) fn position(&self) -> usize {
        self.at
    }

    pub(super) fn rest(&self) -> &'a [u8] {
        &self.file[self.at..self.end]
    }

    /// What is left, as text without the space around it.
    pub(super) fn rest_text(&self) -> String {
        crate::io::text::decode_mixed(self.rest()).trim().to_owned()
    }

    /// An error at the last thing read.
    pub(super) fn error(&self, cause: impl Display) -> Error {
        let before = &self.file[..self.mark];
        if self.encoding != Encoding::Text || before.contains(&0) {
            return Error::input(format!("byte {}: {cause}", self.mark));
        }
        Error::input(format!("line {}: {cause}", 1 + before.iter().filter(|&&byte| byte == b'\n').count()))
    }

    /// An error for finding `found`, or nothing, in place of `what`.
    pub(super) fn expected(&self, what: &str, found: Option<&str>) -> Error {
        match found {
            Some(word) => self.error(format!("expected {what}, found {:?}", word.chars().take(40).collect::<String>())),
            None if self.end < self.file.len() => self.error(format!("{what} is missing")),
            None => self.error(format!("expected {what}, but the file ends; is it cut off?")),
        }
    }

    fn is_space(&self, byte: u8) -> bool {
        byte.is_ascii_whitespace() || (self.commas && byte == b',') || (self.continued && byte == b'\\')
    }

    /// Moves to the next word, and says whether there is one.
    pub(super) fn has_more(&mut self) -> bool {
        while let Some(&byte) = self.rest().first() {
            if Some(byte) == self.comment {
                self.at += self.line_length();
            } else if self.is_space(byte) {
                self.at += 1;
            } else {
                return true;
            }
        }
        false
    }

    fn line_length(&self) -> usize {
        self.rest().iter().position(|&byte| byte == b'\n').unwrap_or(self.rest().len())
    }

    pub(super) fn next_word(&mut self) -> Option<&'a str> {
        self.has_more().then(|| {
            let rest = self.rest();
            let length = rest.iter().position(|&byte| self.is_space(byte)).unwrap_or(rest.len());
            (self.mark, self.at) = (self.at, self.at + length);
            str::from_utf8(&rest[..length]).unwrap_or("\u{fffd}")
        })
    }

    pub(super) fn word(&mut self, what: &str) -> Result<&'a str> {
        self.next_word().ok_or_else(|| self.expected(what, None))
    }

    /// Takes the next word if it is `keyword`, in any case.
    pub(super) fn eat(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let found = ahead.next_word().is_some_and(|word| word.eq_ignore_ascii_case(keyword));
        if found {
            *self = ahead;
        }
        found
    }

    pub(super) fn keyword(&mut self, keyword: &str) -> Result<()> {
        match self.next_word() {
            Some(word) if word.eq_ignore_ascii_case(keyword) => Ok(()),
            other => Err(self.expected(keyword, other)),
        }
    }

    /// Fails if another word follows.
    pub(super) fn finish(&mut self, what: &str) -> Result<()> {
        self.next_word().map_or(Ok(()), |word| Err(self.expected(what, Some(word))))
    }

    /// Takes the rest of this line, even if it is empty.
    pub(super) fn rest_of_line(&mut self) -> Self {
        self.split_off(self.line_length())
    }

    /// Takes `length` bytes of text and the separator after them.
    fn split_off(&mut self, length: usize) -> Self {
        let text = Self { end: self.at + length, mark: self.at, encoding: Encoding::Text, ..*self };
        (self.mark, self.at) = (self.at, self.end.min(text.end + 1));
        text
    }

    /// Takes the next line that has a word.
    pub(super) fn next_line(&mut self) -> Option<Self> {
        self.has_more().then(|| self.rest_of_line())
    }

    /// Like `next_line`, but a line that ends in a backslash goes on in the next.
    pub(super) fn next_continued_line(&mut self) -> Option<Self> {
        let mut whole = self.next_line()?;
        let mut last = whole;
        while last.rest().trim_ascii_end().ends_with(b"\\") {
            last = self.rest_of_line();
            (whole.end, whole.continued) = (last.end, true);
        }
        Some(whole)
    }

    /// Takes what comes before the next comma, which may be nothing.
    pub(super) fn next_field(&mut self) -> Option<Self> {
        self.has_more().then(|| {
            let length = self.rest().iter().position(|&byte| byte == b',').unwrap_or(self.rest().len());
            self.split_off(length)
        })
    }

    /// Reads one record, which in text is a line of its own.
    pub(super) fn record<T>(&mut self, what: &str, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.encoding == Encoding::Text { read(&mut self.line(what)?) } else { read(self) }
    }

    pub(super) fn line(&mut self, what: &str) -> Result<Self> {
        self.next_line().ok_or_else(|| self.expected(what, None))
    }

    pub(super) fn bytes(&mut self, length: usize, what: &str) -> Result<&'a [u8]> {
        self.mark = self.at;
        let bytes = self.rest().get(..length).ok_or_else(|| self.expected(what, None))?;
        self.at += length;
        Ok(bytes)
    }

    /// Takes everything before the next `marker`, in any case, and passes the marker.
    pub(super) fn until(&mut self, marker: &str) -> Result<Self> {
        let found = self.rest().windows(marker.len()).position(|bytes| bytes.eq_ignore_ascii_case(marker.as_bytes()));
        let length = found.ok_or_else(|| self.expected(marker, None))?;
        let before = Self { end: self.at + length, mark: self.at, ..*self };
        (self.mark, self.at) = (before.end, before.end + marker.len());
        Ok(before)
    }

    fn bits(&mut self, scalar: Scalar, what: &str) -> Result<u64> {
        let bytes = self.bytes(scalar.size(), what)?.iter();
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        Ok(if self.encoding == Encoding::BigEndian { bytes.fold(0, push) } else { bytes.rfold(0, push) })
    }

    /// Any number, infinite or NaN too.
    pub(super) fn number(&mut self, scalar: Scalar, what: &str) -> Result<f64> {
        if self.encoding == Encoding::Text {
            let word = self.word(what)?;
            return parse_real(word).ok_or_else(|| self.expected(what, Some(word)));
        }
        Ok(match scalar {
            Scalar::F32 => f32::from_bits(self.bits(scalar, what)? as u32).into(),
            Scalar::F64 => f64::from_bits(self.bits(scalar, what)?),
            _ => self.integer(scalar, what)? as f64,
        })
    }

    pub(super) fn finite(&mut self, scalar: Scalar, what: &str) -> Result<f64> {
        let value = self.number(scalar, what)?;
        if value.is_finite() { Ok(value) } else { Err(self.error(format!("{what} is {value}, which is not finite"))) }
    }

    #[inline]
    pub(super) fn integer(&mut self, scalar: Scalar, what: &str) -> Result<i64> {
        // Most of a binary mesh is of this kind.
        if let (Encoding::LittleEndian, Scalar::Int(4), Some(&bytes)) =
            (self.encoding, scalar, self.rest().first_chunk())
        {
            self.mark = self.at;
            self.at += bytes.len();
            return Ok(i32::from_le_bytes(bytes).into());
        }
        self.any_integer(scalar, what)
    }

    fn any_integer(&mut self, scalar: Scalar, what: &str) -> Result<i64> {
        let start = self.at;
        match (self.encoding, scalar) {
            (Encoding::Text, _) => match self.word(what)?.parse() {
                Ok(value) => return Ok(value),
                Err(_) => self.at = start,
            },
            (_, Scalar::Uint(_)) => return Ok(self.bits(scalar, what)?.min(i64::MAX as u64) as i64),
            (_, Scalar::Int(size)) => {
                return Ok((self.bits(scalar, what)? << (64 - 8 * size)) as i64 >> (64 - 8 * size));
            }
            _ => {}
        }
        // Array tools write whole numbers as `1.0e+00`.
        let value = self.number(scalar, what)?;
        whole(value).ok_or_else(|| self.expected(what, Some(&value.to_string())))
    }

    /// A number of items to come. One that cannot be true is refused before anything is set aside for them.
    pub(super) fn count(&mut self, scalar: Scalar, what: &str) -> Result<usize> {
        let value = self.integer(scalar, what)?;
        match usize::try_from(value) {
            Ok(count) if count > MAX_COUNT => Err(self.error(format!("{what} is {count}; the limit is {MAX_COUNT}"))),
            Ok(count) => Ok(count),
            Err(_) => Err(self.expected(what, Some(&value.to_string()))),
        }
    }

    /// `dimension` finite coordinates; the rest are zero.
    pub(super) fn point(&mut self, scalar: Scalar, dimension: usize) -> Result<DVec3> {
        let mut point = DVec3::ZERO;
        for axis in 0..dimension {
            point[axis] = self.finite(scalar, "a coordinate")?;
        }
        Ok(point)
    }

    pub(super) fn numbers(&mut self, scalar: Scalar, count: usize, what: &str) -> Result<Vec<f64>> {
        (0..count).map(|_| self.number(scalar, what)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::formats::number::INT;

    #[test]
    fn errors_give_the_line_or_the_byte() {
        let mut text = Cursor::new(b"# note\n\n1 x\n").with_comments();
        assert_eq!(text.integer(INT, "an id").unwrap(), 1);
        assert_eq!(text.integer(INT, "an id").unwrap_err().to_string(), "line 3: expected an id, found \"x\"");
        let mut binary = Cursor::new(&[0xff, 0xfe, 0]).with_encoding(Encoding::BigEndian);
        assert_eq!(binary.integer(Scalar::Int(2), "an id").unwrap(), -2);
        assert!(binary.integer(INT, "an id").unwrap_err().to_string().starts_with("byte 2: expected an id"));
    }
}
