//! An `.aux.xml` cut into its bands and pages, so that reading each does not parse them all.

use std::ops::Range;

use roxmltree::Document;
use rustc_hash::FxHashMap;

use crate::io::common::stored::Request;
use crate::io::common::text::Text;
use crate::io::common::xml::is_named;

#[derive(PartialEq, Eq, Hash)]
enum Part {
    /// Of the first page, from 1.
    Band(u64),
    /// From 1.
    Page(u64),
}

pub(super) struct AuxParts {
    whole: Text,
    parts: FxHashMap<Part, Range<usize>>,
    /// The text without any part, and where in it one can go.
    rest: String,
    gap: usize,
}

impl AuxParts {
    /// Text that is not well-formed stays whole, for its reader to explain.
    pub(super) fn new(mut whole: Text) -> Self {
        whole.text = whole.text.trim_start().to_owned();
        let (mut parts, mut rest, mut copied) = (FxHashMap::default(), String::new(), 0);
        let document = Document::parse(&whole.text).ok();
        for node in document.iter().flat_map(|document| document.root_element().children()) {
            let number = |element, attribute| {
                node.attribute(attribute).filter(|_| is_named(node, element))?.trim().parse().ok()
            };
            let band = number("PAMRasterBand", "band").map(Part::Band);
            if let Some(part) = band.or(number("Subdataset", "name").map(Part::Page)) {
                parts.entry(part).or_insert(node.range());
                rest += whole.text[copied..node.range().start].trim_end();
                copied = node.range().end;
            }
        }
        let gap = rest.len();
        rest += &whole.text[copied..];
        Self { whole, parts, rest, gap }
    }

    /// A document that says the same of this band.
    pub(super) fn text_for(&self, request: Request) -> Text {
        let wanted = match request.page {
            Some(page @ 2..) => Part::Page(page.into()),
            _ => Part::Band(u64::from(request.band.unwrap_or(0)) + 1),
        };
        let part = self.parts.get(&wanted).map_or("", |range| &self.whole.text[range.clone()]);
        let (before, after) = self.rest.split_at(self.gap);
        Text { text: [before, part, after].concat(), guess: self.whole.guess.clone() }
    }
}
