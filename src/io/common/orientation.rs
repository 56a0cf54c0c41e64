//! The orientation tag of TIFF and EXIF, which turns a picture only as it is shown.

pub(crate) const TAG: u16 = 274;

pub(crate) fn warning(orientation: u64) -> Option<String> {
    (2..=8).contains(&orientation).then(|| {
        format!(
            "the orientation tag is {orientation}, so viewers turn or mirror this picture; the \
             cells are taken as stored, as GDAL takes them, and the tag is dropped. To turn them \
             first: convert INPUT -auto-orient out.tif"
        )
    })
}

/// The same for the tag in a block of EXIF data.
pub(crate) fn exif_warning(exif: &[u8]) -> Option<String> {
    let exif = exif.strip_prefix(b"Exif\0\0").unwrap_or(exif);
    let number = |at: usize, size: usize| {
        let (bytes, join) = (exif.get(at..)?.get(..size)?.iter(), |n, &b| n << 8 | usize::from(b));
        Some(if exif[0] == b'M' { bytes.fold(0, join) } else { bytes.rev().fold(0, join) })
    };
    let directory = number(4, 4)?;
    let mut entries = (0..number(directory, 2)?).map(|index| directory + 2 + 12 * index);
    let entry = entries.find(|&entry| number(entry, 2) == Some(TAG.into()))?;
    warning(number(entry + 8, 2)? as u64)
}
