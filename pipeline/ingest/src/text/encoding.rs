//! The encoding of names and states. Numbers are ASCII in every encoding but UTF-16.

use encoding_rs::{EUC_KR, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{ReadError, Result};

pub(super) fn named(label: &str) -> Result<&'static Encoding> {
    let label = if label.eq_ignore_ascii_case("cp949") { "windows-949" } else { label };
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        let known = "utf-8, utf-16le, windows-1252, cp949 or shift_jis";
        ReadError::Layout(format!("{label:?} is no known encoding; try one such as {known}"))
    })
}

/// The encoding that a byte-order mark, or the zero bytes of UTF-16, give away.
pub(super) fn marked(head: &[u8]) -> Option<&'static Encoding> {
    let pairs = head[..head.len().min(512)].as_chunks::<2>().0;
    let mostly = |text: usize| {
        2 * pairs.iter().filter(|pair| pair[text] != 0 && pair[1 - text] == 0).count() > pairs.len()
    };
    let unmarked = [(0, UTF_16LE), (1, UTF_16BE)].into_iter().find(|&(text, _)| mostly(text));
    Encoding::for_bom(head).map(|(encoding, _)| encoding).or(unmarked.map(|(_, encoding)| encoding))
}

/// UTF-8 where that is valid, else Korean where it looks so, else Western European.
pub(super) fn guess(bytes: &[u8]) -> &'static Encoding {
    if std::str::from_utf8(bytes).is_ok() {
        return UTF_8;
    }
    // Common Hangul and symbols have both bytes high. Western accents mostly stand alone.
    let (mut korean, mut other) = (0, 0);
    let mut rest = bytes.iter();
    while let Some(lead) = rest.find(|byte| !byte.is_ascii()) {
        let is_common =
            (0xa1..=0xc8).contains(lead) && rest.next().is_some_and(|&trail| trail >= 0xa1);
        *(if is_common { &mut korean } else { &mut other }) += 1;
    }
    let is_valid = EUC_KR.decode_without_bom_handling_and_without_replacement(bytes).is_some();
    if korean > other && is_valid { EUC_KR } else { WINDOWS_1252 }
}

pub(super) fn decode(bytes: &[u8], encoding: Option<&'static Encoding>) -> String {
    encoding.unwrap_or_else(|| guess(bytes)).decode_without_bom_handling(bytes).0.into_owned()
}

/// A name from a binary format, in whatever encoding it seems to be.
pub(crate) fn decode_name(bytes: &[u8]) -> String {
    decode(bytes, None)
}

/// A whole file that someone typed, without its byte-order mark.
pub fn decode_document(bytes: &[u8]) -> String {
    marked(bytes).unwrap_or_else(|| guess(bytes)).decode(bytes).0.into_owned()
}
