//! The optional sections that hold [`Metadata`], as `spec/metadata.md` lays them out.

use byteorder::{ByteOrder, LittleEndian};

use super::fault::REMEDY;
use crate::metadata::Channels;
use crate::raster::MAX_SYMBOLS;
use crate::{Crs, Error, Metadata, Nodata, Resolution, ResolutionUnit, Result};

/// A broken rule: its name in the spec, and what it asks for.
struct Breach(&'static str, &'static str);

/// Gives a section's bytes, or `None` when the metadata has nothing for it.
type Writer = fn(&Metadata) -> Option<Vec<u8>>;
type Parser = fn(&[u8], &mut Metadata) -> Result<(), Breach>;

/// The one metadata section that changes what a value means, so that no reader may skip it.
pub(crate) const REQUIRED_TAG: [u8; 4] = *b"NODU";

const SECTIONS: [([u8; 4], Writer, Parser); 12] = [
    (*b"TONE", write_tone, read_tone),
    (*b"PALT", write_palette, read_palette),
    (*b"NODA", |metadata| metadata.nodata.map(|nodata| float_bytes(&[nodata])), read_nodata),
    (*b"RESO", write_resolution, read_resolution),
    (*b"XFRM", |metadata| metadata.transform.map(|numbers| float_bytes(&numbers)), read_transform),
    (*b"GCPS", write_control_points, read_control_points),
    (*b"GKEY", write_crs, read_crs),
    (*b"GDAL", |metadata| metadata.gdal_metadata.clone(), read_gdal_metadata),
    (*b"NAME", write_names, read_names),
    (*b"PREM", write_premultiplied, read_premultiplied),
    (*b"NODI", write_int64_nodata, read_int64_nodata),
    (REQUIRED_TAG, write_uint64_nodata, read_uint64_nodata),
];

/// The tags of the metadata sections.
pub(crate) const TAGS: &[[u8; 4]] = &{
    let mut tags = [[0; 4]; SECTIONS.len()];
    let mut index = 0;
    while index < tags.len() {
        tags[index] = SECTIONS[index].0;
        index += 1;
    }
    tags
};

/// The sections that hold `metadata`, apart from its sample type.
pub(crate) fn write(metadata: &Metadata) -> Result<Vec<([u8; 4], Vec<u8>)>> {
    let mut sections = Vec::new();
    for (tag, writer, parser) in SECTIONS {
        let Some(bytes) = writer(metadata) else { continue };
        // Parsing it back holds the writer to exactly the reader's rules.
        parser(&bytes, &mut Metadata::default()).map_err(|Breach(_, demand)| {
            Error::invalid_input(format!("cannot store this metadata: {demand}"))
        })?;
        sections.push((tag, bytes));
    }
    Ok(sections)
}

/// A section's offset in the file, and its bytes.
type Located<'a> = Option<(usize, &'a [u8])>;

/// Parses whichever sections `section` finds. The sample type is left as `None`.
pub(crate) fn read<'a>(section: &dyn Fn([u8; 4]) -> Result<Located<'a>>) -> Result<Metadata> {
    let mut metadata = Metadata::default();
    for (tag, _, parser) in SECTIONS {
        let Some((offset, bytes)) = section(tag)? else { continue };
        parser(bytes, &mut metadata).map_err(|Breach(name, demand)| {
            Error::corrupt(format!(
                "section {} is invalid: {demand} (offset {offset}; rule {name}); {REMEDY}",
                tag.escape_ascii()
            ))
        })?;
    }
    Ok(metadata)
}

fn require(holds: bool, name: &'static str, demand: &'static str) -> Result<(), Breach> {
    if holds { Ok(()) } else { Err(Breach(name, demand)) }
}

fn float_bytes(numbers: &[f64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn floats<const N: usize>(bytes: &[u8]) -> [f64; N] {
    std::array::from_fn(|index| LittleEndian::read_f64(&bytes[index * 8..]))
}

/// A length too large for the field saturates, and then fails the section's own rule.
fn count_bytes(count: usize) -> [u8; 4] {
    u32::try_from(count).unwrap_or(u32::MAX).to_le_bytes()
}

const MIN_IS_WHITE: u16 = 1;
const HAS_COLOUR_KEY: u16 = 2;
const COLOUR_MAP_BY_256: u16 = 4;

fn write_tone(metadata: &Metadata) -> Option<Vec<u8>> {
    let flags = (u16::from(metadata.min_is_white) * MIN_IS_WHITE)
        | (u16::from(metadata.colour_key.is_some()) * HAS_COLOUR_KEY)
        | (u16::from(metadata.colour_map_by_256) * COLOUR_MAP_BY_256);
    let mut bytes = metadata.max_value.unwrap_or(0).to_le_bytes().to_vec();
    bytes.extend(flags.to_le_bytes());
    bytes.extend(metadata.colour_key.unwrap_or(0).to_le_bytes());
    bytes.iter().any(|&byte| byte != 0).then_some(bytes)
}

fn read_tone(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    require(bytes.len() == 8, "tone-length", "it must have 8 bytes")?;
    let (flags, key) = (LittleEndian::read_u16(&bytes[4..]), LittleEndian::read_u16(&bytes[6..]));
    let has_key = flags & HAS_COLOUR_KEY != 0;
    let unused_are_zero =
        flags & !(MIN_IS_WHITE | HAS_COLOUR_KEY | COLOUR_MAP_BY_256) == 0 && (has_key || key == 0);
    require(unused_are_zero, "tone-reserved", "unused bits must be 0")?;
    metadata.max_value = Some(LittleEndian::read_u32(bytes)).filter(|&max| max != 0);
    metadata.min_is_white = flags & MIN_IS_WHITE != 0;
    metadata.colour_map_by_256 = flags & COLOUR_MAP_BY_256 != 0;
    metadata.colour_key = has_key.then_some(key);
    Ok(())
}

const OPAQUE_BLACK: [u8; 4] = [0, 0, 0, 255];

fn write_palette(metadata: &Metadata) -> Option<Vec<u8>> {
    let palette = metadata.palette.as_ref()?;
    let up_to_last = |test: fn(&[u8; 4]) -> bool| {
        &palette[..palette.iter().rposition(test).map_or(0, |last| last + 1)]
    };
    let colours = up_to_last(|colour| colour[..3] != OPAQUE_BLACK[..3]);
    let mut bytes = count_bytes(palette.len()).to_vec();
    bytes.extend(count_bytes(colours.len()));
    bytes.push(metadata.true_colour.map_or(0, |channels| channels as u8));
    bytes.extend(colours.iter().flat_map(|colour| &colour[..3]));
    bytes.extend(up_to_last(|colour| colour[3] != 255).iter().map(|colour| colour[3]));
    Some(bytes)
}

fn read_palette(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    let length = Breach("palette-length", "its colours and alphas must fit its entries and bytes");
    let Some((head, body)) = bytes.split_at_checked(9) else { return Err(length) };
    let entries = LittleEndian::read_u32(head) as usize;
    let stored = LittleEndian::read_u32(&head[4..]) as usize;
    let in_range = (1..=MAX_SYMBOLS).contains(&entries);
    require(in_range, "palette-entries", "a palette must have 1 to 65,536 entries")?;
    if stored > entries || body.len() < stored * 3 || body.len() - stored * 3 > entries {
        return Err(length);
    }
    metadata.true_colour = match head[8] {
        0 => None,
        2 => Some(Channels::GreyAlpha),
        3 => Some(Channels::Rgb),
        4 => Some(Channels::Rgba),
        _ => return Err(Breach("palette-channels", "its channels must be 0, 2, 3 or 4")),
    };
    let (colours, alphas) = body.split_at(stored * 3);
    let mut palette = vec![OPAQUE_BLACK; entries];
    for (entry, colour) in palette.iter_mut().zip(colours.chunks_exact(3)) {
        entry[..3].copy_from_slice(colour);
    }
    for (entry, &alpha) in palette.iter_mut().zip(alphas) {
        entry[3] = alpha;
    }
    metadata.palette = Some(palette);
    Ok(())
}

fn read_nodata(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    require(bytes.len() == 8, "nodata-length", "it must have 8 bytes")?;
    metadata.nodata = Some(LittleEndian::read_f64(bytes));
    Ok(())
}

fn write_int64_nodata(metadata: &Metadata) -> Option<Vec<u8>> {
    Some(i64::try_from(metadata.long_nodata()?).ok()?.to_le_bytes().to_vec())
}

fn read_int64_nodata(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    require(bytes.len() == 8, "nodata-length", "it must have 8 bytes")?;
    metadata.set_nodata(Nodata::Integer(LittleEndian::read_i64(bytes).into()));
    Ok(())
}

fn write_uint64_nodata(metadata: &Metadata) -> Option<Vec<u8>> {
    Some(metadata.uint64_nodata()?.to_le_bytes().to_vec())
}

fn read_uint64_nodata(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    require(bytes.len() == 8, "nodata-length", "it must have 8 bytes")?;
    let number = LittleEndian::read_u64(bytes);
    require(number >> 63 == 1, "nodata-range", "its number must be 2^63 or more")?;
    metadata.set_nodata(Nodata::Integer(number.into()));
    Ok(())
}

fn write_names(metadata: &Metadata) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for (value, name) in metadata.names.iter().filter(|(_, name)| !name.is_empty()) {
        bytes.extend(value.to_le_bytes());
        bytes.extend(count_bytes(name.len()));
        bytes.extend(name.as_bytes());
    }
    (!bytes.is_empty()).then_some(bytes)
}

fn read_names(mut bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    let length = || Breach("names-length", "it must hold one or more whole entries");
    loop {
        let (head, rest) = bytes.split_at_checked(12).ok_or_else(length)?;
        let (value, size) = (LittleEndian::read_i64(head), LittleEndian::read_u32(&head[8..]));
        let (name, rest) = rest.split_at_checked(size as usize).ok_or_else(length)?;
        let ascends = metadata.names.last_key_value().is_none_or(|(&last, _)| last < value);
        require(ascends, "names-order", "its values must ascend")?;
        let name = str::from_utf8(name).ok().filter(|name| !name.is_empty());
        let name = name.ok_or(Breach("names-text", "a name must be UTF-8, and not empty"))?;
        metadata.names.insert(value, name.to_owned());
        if rest.is_empty() {
            return Ok(());
        }
        bytes = rest;
    }
}

fn write_premultiplied(metadata: &Metadata) -> Option<Vec<u8>> {
    let colours = &metadata.premultiplied;
    (!colours.is_empty()).then(|| colours.as_flattened().to_vec())
}

fn read_premultiplied(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    let (colours, rest) = bytes.as_chunks();
    let whole = rest.is_empty() && (1..=MAX_SYMBOLS).contains(&colours.len());
    require(whole, "premultiplied-length", "it must hold 1 to 65,536 colours of 3 bytes")?;
    metadata.premultiplied = colours.to_vec();
    Ok(())
}

fn write_resolution(metadata: &Metadata) -> Option<Vec<u8>> {
    let resolution = metadata.resolution?;
    let mut bytes = float_bytes(&[resolution.x, resolution.y]);
    bytes.push(resolution.unit as u8);
    Some(bytes)
}

fn read_resolution(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    require(bytes.len() == 17, "resolution-length", "it must have 17 bytes")?;
    let unit = ResolutionUnit::ALL.get(usize::from(bytes[16]));
    let unit = *unit.ok_or(Breach("resolution-unit", "its unit must be 0 to 3"))?;
    let [x, y] = floats(bytes);
    let resolution = Resolution::new(x, y, unit);
    require(resolution.is_valid(), "resolution-range", "a resolution must be finite and above 0")?;
    metadata.resolution = Some(resolution);
    Ok(())
}

fn read_transform(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    require(bytes.len() == 48, "transform-length", "it must have 48 bytes")?;
    let transform = floats(bytes);
    let finite = transform.iter().all(|number| number.is_finite());
    require(finite, "transform-finite", "the six numbers of a transform must be finite")?;
    metadata.transform = Some(transform);
    Ok(())
}

fn write_control_points(metadata: &Metadata) -> Option<Vec<u8>> {
    let points = &metadata.control_points;
    (!points.is_empty()).then(|| float_bytes(points.as_flattened()))
}

fn read_control_points(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    let whole = !bytes.is_empty() && bytes.len().is_multiple_of(48);
    require(whole, "control-points-length", "it must hold one or more points of 48 bytes")?;
    metadata.control_points = bytes.chunks_exact(48).map(floats).collect();
    Ok(())
}

fn write_crs(metadata: &Metadata) -> Option<Vec<u8>> {
    let crs = metadata.crs.as_ref()?;
    let mut bytes = [count_bytes(crs.keys.len()), count_bytes(crs.doubles.len())].concat();
    bytes.extend(crs.keys.iter().flat_map(|key| key.to_le_bytes()));
    bytes.extend(float_bytes(&crs.doubles));
    bytes.extend(&crs.ascii);
    Some(bytes)
}

fn read_crs(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    let split = || {
        let (head, rest) = bytes.split_at_checked(8)?;
        let length =
            |at: usize, size| (LittleEndian::read_u32(&head[at..]) as usize).checked_mul(size);
        let (keys, rest) = rest.split_at_checked(length(0, 2)?)?;
        Some((keys, rest.split_at_checked(length(4, 8)?)?))
    };
    let (keys, (doubles, ascii)) =
        split().ok_or(Breach("crs-length", "its keys and doubles must fit in it"))?;
    require(keys.len() >= 8, "crs-header", "a key directory must have at least 4 numbers")?;
    metadata.crs = Some(Crs {
        keys: keys.chunks_exact(2).map(LittleEndian::read_u16).collect(),
        doubles: doubles.chunks_exact(8).map(LittleEndian::read_f64).collect(),
        ascii: ascii.to_vec(),
    });
    Ok(())
}

fn read_gdal_metadata(bytes: &[u8], metadata: &mut Metadata) -> Result<(), Breach> {
    metadata.gdal_metadata = Some(bytes.to_vec());
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(sections: &[([u8; 4], Vec<u8>)]) -> Result<Metadata> {
        read(&|tag| Ok(sections.iter().find(|s| s.0 == tag).map(|s| (0, s.1.as_slice()))))
    }

    fn full() -> Metadata {
        Metadata {
            sample_type: None,
            palette: Some(vec![[1, 2, 3, 255], [0, 0, 0, 7], OPAQUE_BLACK]),
            nodata: Some(-9999.0),
            transform: Some([1.0, 2.0, 0.0, 3.0, 0.0, -2.0]),
            crs: Some(Crs { keys: vec![1, 1, 0, 0], doubles: vec![0.5], ascii: b"a|".to_vec() }),
            resolution: Some(Resolution::new(204.0, 98.0, ResolutionUnit::Inch)),
            gdal_metadata: Some(b"<GDALMetadata/>".to_vec()),
            true_colour: Some(Channels::Rgba),
            max_value: Some(5),
            min_is_white: true,
            colour_map_by_256: true,
            colour_key: Some(0),
            control_points: vec![[1.0; 6], [2.0; 6]],
            names: [(-1, "sea".into()), (7, "forêt".into())].into(),
            premultiplied: vec![[1, 2, 3], [0; 3], [0; 3]],
            long_nodata: None,
        }
    }

    #[test]
    fn everything_round_trips_and_nothing_costs_nothing() {
        let sections = write(&full()).unwrap();
        assert_eq!(sections.iter().map(|section| section.0).collect::<Vec<_>>(), TAGS[..10]);
        assert_eq!(sections[1].1, [3, 0, 0, 0, 1, 0, 0, 0, 4, 1, 2, 3, 255, 7]);
        assert_eq!(parse(&sections).unwrap(), full());
        assert!(write(&Metadata::default()).unwrap().is_empty());
    }

    #[test]
    fn each_rule_is_enforced() {
        let resolution = |x: f64, unit| [float_bytes(&[x, 1.0]), vec![unit]].concat();
        for (tag, bytes, rule) in [
            (b"TONE", vec![0; 7], "tone-length"),
            (b"TONE", vec![0, 0, 0, 0, 8, 0, 0, 0], "tone-reserved"),
            (b"TONE", vec![0, 0, 0, 0, 0, 0, 1, 0], "tone-reserved"),
            (b"PALT", vec![0; 9], "palette-entries"),
            (b"PALT", vec![1, 0, 1, 0, 0, 0, 0, 0, 0], "palette-entries"),
            (b"PALT", vec![1, 0, 0, 0, 1, 0, 0, 0, 0, 9, 9], "palette-length"),
            (b"PALT", vec![1, 0, 0, 0, 0, 0, 0, 0, 0, 9, 9], "palette-length"),
            (b"PALT", vec![1, 0, 0, 0, 0, 0, 0, 0, 1], "palette-channels"),
            (b"NODA", vec![0; 4], "nodata-length"),
            (b"RESO", vec![0; 16], "resolution-length"),
            (b"RESO", resolution(1.0, 4), "resolution-unit"),
            (b"RESO", resolution(0.0, 1), "resolution-range"),
            (b"XFRM", vec![0; 40], "transform-length"),
            (b"XFRM", vec![255; 48], "transform-finite"),
            (b"GCPS", vec![0; 50], "control-points-length"),
            (b"GKEY", vec![255; 16], "crs-length"),
            (b"GKEY", vec![0; 8], "crs-header"),
            (b"NAME", vec![0; 11], "names-length"),
            (b"NAME", vec![0; 12], "names-text"),
            (b"PREM", vec![0; 4], "premultiplied-length"),
            (b"NODI", vec![0; 9], "nodata-length"),
            (b"NODU", vec![0; 8], "nodata-range"),
        ] {
            let message = parse(&[(*tag, bytes)]).unwrap_err().to_string();
            assert!(message.contains(rule), "{rule}: {message}");
        }
    }

    #[test]
    fn the_writer_refuses_what_the_reader_would() {
        assert!(write(&Metadata { palette: Some(Vec::new()), ..full() }).is_err());
        assert!(write(&Metadata { transform: Some([f64::NAN; 6]), ..full() }).is_err());
    }
}
