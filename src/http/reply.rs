//! What a reply to a request for a range says (RFC 9110).

use std::io::{self, ErrorKind, Read};
use std::ops::Range;

use ureq::Body;
use ureq::http::Response;

use super::failure::Failure;

/// A cache may round a range out to its blocks, but no further than this.
const MOST_SKIPPED: u64 = 16 << 20;

pub(super) struct Reply(pub Response<Body>);

/// What a reply holds.
pub(super) enum Content {
    /// These bytes, of a file of this length.
    Range(Range<u64>, Option<u64>),
    /// The file, of this length: the server ignores ranges.
    Whole(Option<u64>),
    /// The range starts past the end of the file.
    Nothing,
}

/// What tells one version of a file from the next, besides its length.
pub(super) struct Version {
    tag: Option<String>,
    modified: Option<String>,
}

impl Version {
    pub fn differs_from(&self, other: &Self) -> bool {
        let dates = self.modified.as_ref().zip(other.modified.as_ref());
        let is_redated = dates.is_some_and(|(a, b)| a != b);
        match self.tag.as_ref().zip(other.tag.as_ref()) {
            // A strong tag vouches for the bytes, whatever date a replica gives them.
            Some((a, b)) if a == b && !a.starts_with("W/") => false,
            Some((a, b)) => a.trim_start_matches("W/") != b.trim_start_matches("W/") || is_redated,
            None => is_redated,
        }
    }
}

impl Reply {
    fn header(&self, name: &str) -> Option<String> {
        let value = self.0.headers().get(name)?;
        Some(String::from_utf8_lossy(value.as_bytes()).trim().to_owned())
    }

    pub fn redirect(&self) -> Option<String> {
        self.header("location")
            .filter(|_| matches!(self.0.status().as_u16(), 301..=303 | 307 | 308))
    }

    pub fn version(&self) -> Version {
        Version { tag: self.header("etag"), modified: self.header("last-modified") }
    }

    pub fn content(&self) -> Result<Content, Failure> {
        let range = self.header("content-range");
        let content = match (self.0.status().as_u16(), range.as_deref().and_then(content_range)) {
            // Some servers send a range under the status of a whole file.
            (200 | 206, Some(content)) => content,
            (200 | 203, None) => Content::Whole(self.0.body().content_length()),
            (206, None) => {
                return Err(Failure::protocol(
                    "the server sent a range without a valid Content-Range",
                ));
            }
            (416, _) => return Ok(Content::Nothing),
            _ => {
                return Err(Failure::of_status(
                    self.0.status(),
                    self.header("retry-after").as_deref(),
                ));
            }
        };
        // Other words turn up in this header by mistake, and leave the bytes as they are.
        let codings = self.header("content-encoding").unwrap_or_default().to_ascii_lowercase();
        match ["gzip", "br", "deflate", "zstd", "compress"]
            .iter()
            .find(|name| codings.contains(**name))
        {
            Some(name) => Err(Failure::new(
                ErrorKind::InvalidData,
                format!(
                    "the server sends the file with Content-Encoding: {name}, which cannot be read by ranges"
                ),
                "store and serve it uncompressed, or download it",
            )),
            None => Ok(content),
        }
    }

    /// As much of the start of `wanted` as a body with the bytes `held` has, which is not nothing.
    pub fn part(self, held: Range<u64>, wanted: &Range<u64>) -> Result<Vec<u8>, Failure> {
        if !held.contains(&wanted.start) || wanted.start - held.start > MOST_SKIPPED {
            let [a, b] = [&held, wanted].map(|range| format!("{}-{}", range.start, range.end - 1));
            return Err(Failure::protocol(format!("the server sent bytes {a} when asked for {b}")));
        }
        let mut body = self.0.into_body().into_reader();
        io::copy(&mut body.by_ref().take(wanted.start - held.start), &mut io::sink())?;
        let mut bytes = vec![0; (wanted.end.min(held.end) - wanted.start) as usize];
        body.read_exact(&mut bytes)?;
        // The connection is kept only once the end of the body has been seen.
        if held.end <= wanted.end && body.read(&mut [0]).is_ok_and(|more| more > 0) {
            return Err(Failure::protocol(
                "the server sent more bytes than its Content-Range says",
            ));
        }
        Ok(bytes)
    }

    /// The whole body, unless it is longer than `limit`.
    pub fn whole(self, limit: u64) -> Result<Vec<u8>, Failure> {
        let (body, mut bytes) = (self.0.into_body(), Vec::new());
        if body.content_length().is_none_or(|length| length <= limit) {
            body.into_reader().take(limit.saturating_add(1)).read_to_end(&mut bytes)?;
            if bytes.len() as u64 <= limit {
                return Ok(bytes);
            }
        }
        Err(Failure::new(
            ErrorKind::Unsupported,
            format!(
                "the server ignores requests for ranges, and the file is over the {limit} bytes that are kept in memory"
            ),
            "download it and open that, or use a server that takes ranges",
        ))
    }
}

/// Parses `bytes FIRST-LAST/LENGTH`, in which the length may be `*`.
fn content_range(header: &str) -> Option<Content> {
    let (unit, rest) = header.split_once([' ', '='])?;
    let (range, length) = rest.trim().split_once('/')?;
    let (first, last) = range.split_once('-')?;
    let range = first.parse::<u64>().ok()?..last.parse::<u64>().ok()?.checked_add(1)?;
    let length: Option<u64> = if length == "*" { None } else { Some(length.parse().ok()?) };
    let is_valid = unit.eq_ignore_ascii_case("bytes")
        && !range.is_empty()
        && length.is_none_or(|length| range.end <= length);
    is_valid.then_some(Content::Range(range, length))
}

/// Refuses a page, such as a login form, that a server sent in place of the file.
pub(super) fn refuse_page(start: &[u8]) -> Result<(), Failure> {
    if start.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(start).trim_ascii_start().starts_with(b"<") {
        let remedy = "check that the address is the direct one, and needs no login";
        return Err(Failure::new(
            ErrorKind::InvalidData,
            "the server sent a web page, not the file",
            remedy,
        ));
    }
    Ok(())
}

/// Refuses an empty file, and the images that people most often have the address of.
pub(super) fn refuse_other_file(start: &[u8]) -> Result<(), Failure> {
    if start.is_empty() {
        return Err(Failure::new(ErrorKind::InvalidData, "the file is empty", "upload it again"));
    }
    let marks = [&b"II*\0"[..], b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"\x93NUMPY"];
    if marks.iter().any(|mark| start.starts_with(mark)) {
        let cause = "this is not a .bt2d file, and no other format is read from an address";
        return Err(Failure::new(ErrorKind::InvalidData, cause, "download it, and encode that"));
    }
    Ok(())
}
