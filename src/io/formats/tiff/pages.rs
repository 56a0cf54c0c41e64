//! The pages of a TIFF: its directories, or the slices of a stack behind one.

use super::description::{images_in_stack, slice_labels};
use super::directory::{Directory, Page};
use super::read::{BandFacts, read_image, read_layout};
use super::tags;
use crate::Result;
use crate::io::common::input::Input;
use crate::io::common::stored::{Pages, Request, StoredImage};

pub(crate) fn is_tiff(head: &[u8]) -> bool {
    matches!(head, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

struct Tiff {
    file: Directory,
    pages: Vec<Page>,
    stack: Option<Stack>,
    /// ImageJ's, read once they are wanted.
    labels: Option<Vec<String>>,
    /// Of the page last opened, which is at this offset.
    facts: Option<(u64, BandFacts)>,
    warnings: Vec<String>,
}

pub(crate) fn open(input: Input) -> Result<Box<dyn Pages>> {
    let (file, pages) = Directory::open(input)?;
    let mut warnings = Vec::new();
    let stack = match pages[..] {
        [only] => read_stack(&mut file.at(only.image)?, &mut warnings)?,
        _ => None,
    };
    Ok(Box::new(Tiff { file, pages, stack, labels: None, facts: None, warnings }))
}

impl Tiff {
    /// A page's directories, and how far its strips lie after those that they list.
    fn locate(&self, page: usize) -> (Page, u64) {
        match self.stack {
            Some(stack) => (self.pages[0], page as u64 * stack.image_bytes),
            None => (self.pages[page], 0),
        }
    }

    fn described(&mut self, page: Page) -> Result<(Directory, &BandFacts)> {
        let mut directory = self.file.at(page.image)?;
        let facts = match self.facts.take() {
            Some((held, facts)) if held == page.image => facts,
            _ => BandFacts::read(&mut directory)?,
        };
        Ok((directory, &self.facts.insert((page.image, facts)).1))
    }

    fn label(&mut self, page: usize) -> Result<String> {
        if self.labels.is_none() {
            self.labels =
                slice_labels(&mut self.file.at(self.pages[0].image)?).or(Some(Vec::new()));
        }
        if let Some(label) = self.labels.as_ref().and_then(|labels| labels.get(page)) {
            return Ok(label.clone());
        }
        let name = self.file.at(self.locate(page).0.image)?.text(tags::PAGE_NAME);
        Ok(String::from_utf8_lossy(&name.unwrap_or_default()).trim().to_owned())
    }
}

impl Pages for Tiff {
    fn count(&self) -> usize {
        self.stack.map_or(self.pages.len(), |stack| stack.images)
    }

    fn bands(&mut self, page: usize) -> Result<u32> {
        let (_, facts) = self.described(self.locate(page).0)?;
        // The alpha beside one band of values only hides some of them.
        Ok(if facts.count == 2 && facts.alpha.is_some() { 1 } else { facts.count as u32 })
    }

    fn image(&mut self, index: usize, request: Request) -> Result<StoredImage> {
        let (page, shift) = self.locate(index);
        let (directory, facts) = self.described(page)?;
        let mut image = read_image(directory, facts, request, shift)?;
        image.warnings.extend(self.warnings.iter().cloned());
        if request.is_stacked && image.name.is_empty() && image.bands == 1 {
            image.name = self.label(index)?;
        }
        if let Some(offset) = page.mask {
            let first_band = Request { band: Some(0), ..Request::default() };
            let mut directory = self.file.at(offset)?;
            let facts = BandFacts::read(&mut directory)?;
            let mask = read_image(directory, &facts, first_band, 0)?;
            if (mask.width, mask.height) == (image.width, image.height) {
                image.mask = Some(Box::new(mask));
            } else {
                image.warnings.push("its mask is of another size, and is not used".into());
            }
        }
        Ok(image)
    }
}

/// Images that follow the first without directories of their own.
#[derive(Clone, Copy)]
struct Stack {
    images: usize,
    image_bytes: u64,
}

fn read_stack(directory: &mut Directory, warnings: &mut Vec<String>) -> Result<Option<Stack>> {
    let width: u32 = directory.number(tags::IMAGE_WIDTH, 0)?;
    let height: u32 = directory.number(tags::IMAGE_LENGTH, 0)?;
    let per_row = u64::from(width) * u64::from(directory.number(tags::SAMPLES_PER_PIXEL, 1u16)?);
    // A damaged description says nothing of the cells.
    let description = directory.text(tags::IMAGE_DESCRIPTION).unwrap_or_default();
    let Some(images @ 2..) = images_in_stack(&description, per_row.saturating_mul(height.into()))
    else {
        return Ok(None);
    };
    let image_bytes = read_layout(directory)?.row_bytes(per_row).saturating_mul(height.into());
    let start = directory.number(tags::STRIP_OFFSETS, u64::MAX)?;
    let end = start.saturating_add(images.saturating_mul(image_bytes));
    if directory.number(tags::COMPRESSION, 1u16)? == 1 && end <= directory.input.limits.file_bytes {
        return Ok(Some(Stack { images: images as usize, image_bytes }));
    }
    warnings.push(format!(
        "its description tells of a stack of {images} images, which the file does not hold; only \
         the first is read. If it is no single slice, it may be cut short"
    ));
    Ok(None)
}
