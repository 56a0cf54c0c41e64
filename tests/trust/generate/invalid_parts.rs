//! Files of parts, bands and overviews that break a rule, or need a later reader.

use super::invalid::Files;
use super::parts::{
    band_metadata, counted, guided, guided_stack, layers, nested, only_part, part, part_with, set,
    stack, stack_with,
};
use super::valid::{chessboard, example};
use crate::file::{File, REQUIRED};
use crate::layout::{Content, LIST, Layout, TABLE, var};
use crate::tree::{Leaves, Tree};

/// A table of a part and a uniform square.
fn sound() -> Layout {
    let left = example().with(|tree| tree.width = 32).with(|tree| tree.levels[0].pointers.clear());
    only_part(Content::squares(1, [part(&left), Content::uniform(0)]))
}

/// The file with a change to each piece of this tag.
fn edited(layout: Layout, piece: &[u8; 4], change: impl Fn(&mut Vec<u8>)) -> Vec<u8> {
    layout.changed(&mut |tag, bytes| {
        if tag == piece {
            change(bytes)
        }
    })
}

fn patched(piece: &[u8; 4], offset: usize, new: &[u8]) -> Vec<u8> {
    edited(sound(), piece, |bytes| bytes[offset..][..new.len()].copy_from_slice(new))
}

/// The file with a change to its bytes, which are not sealed again.
fn raw(change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = sound().to_bytes();
    change(&mut bytes);
    bytes
}

fn rooted(root: Content) -> Vec<u8> {
    only_part(root).to_bytes()
}

fn run(repeats: u64) -> Content {
    Content::Uniform { value: 0, repeats }
}

fn containers() -> Files {
    let front_mark = |file: &[u8]| file.windows(8).position(|at| at == b"BT2D.END").unwrap();
    let flip = |at: &dyn Fn(&[u8]) -> usize| {
        raw(|file| {
            let at = at(file);
            file[at] ^= 1
        })
    };
    let mut headless = example().file().sections;
    headless.remove(0);
    let no_grid = [File { flags: 2, ..File::empty() }.to_bytes(), "BT2D.END.OF.GRID".into()];
    vec![
        ("length.parts", raw(|file| drop(file.drain(file.len() - 17..file.len() - 16)))),
        ("length.parts-long", raw(|file| file.extend(b"BT2D.END.OF.GRID"))),
        ("end-mark.parts", flip(&|file| file.len() - 1)),
        ("end-mark.front", flip(&front_mark)),
        ("table-checksum", flip(&|file| front_mark(file) + 9)),
        ("page-checksum.part", flip(&|file| file.len() - 17)),
        ("missing-section.grid", no_grid.concat()),
        ("missing-section.part", rooted(Content::Part(headless))),
        ("duplicate-section.part", rooted(part_with(&example(), b"DATA", REQUIRED, Vec::new()))),
        ("directory.part-empty", rooted(Content::Raw(var(4 << 2 | 1), vec![0; 4]))),
        ("directory.part-short", edited(sound(), LIST, |list| *list.last_mut().unwrap() -= 2)),
        ("directory.part-long", edited(sound(), LIST, |list| *list.last_mut().unwrap() += 2)),
    ]
}

fn grid() -> Files {
    let further = |number: Vec<u8>| {
        edited(sound(), b"GRID", |grid| drop(grid.splice(grid.len() - 1.., number.clone())))
    };
    let of_bytes = |extremes| {
        edited(Layout::of_parts([4, 4, 1], extremes, run(1)), b"GRID", |grid| grid[8] = 1)
    };
    vec![
        ("grid", patched(b"GRID", 0, &[0])),
        ("grid.bands", patched(b"GRID", 26, &[0])),
        ("grid.order", patched(b"GRID", 10, &[2])),
        ("grid.least", of_bytes([-1, 0])),
        ("grid.greatest", of_bytes([0, 256])),
        ("grid.short", further(Vec::new())),
        ("grid.long", further(vec![0, 0])),
        ("grid.further", further(var(1 << 62))),
        ("grid.number", further([vec![128; 9], vec![2]].concat())),
        ("grid.repeats", rooted(run(2))),
        ("grid.value", rooted(Content::uniform(2))),
        ("grid.kind", rooted(Content::Raw(vec![3], Vec::new()))),
        ("grid.own", rooted(Content::Raw(vec![5 << 2 | 2, 6], vec![0; 5]))),
    ]
}

fn tables() -> Files {
    let of_cell = |bands, root| Layout::of_parts([1, 1, bands], [0, 0], root).to_bytes();
    let of_bands = |bands, counts: &[u64]| {
        of_cell(bands, Content::bands(counts.iter().map(|&count| (count, run(1)))))
    };
    let beside = |other| rooted(Content::squares(1, [run(1), other]));
    vec![
        ("table", rooted(Content::squares(1, [run(1)]))),
        ("table.many", rooted(Content::squares(1, [run(3)]))),
        ("table.repeats", rooted(Content::squares(1, [run(1 << 62)]))),
        ("table.short", rooted(Content::Raw(vec![3 << 2 | 2, 3], vec![0; 3]))),
        ("table.empty", edited(sound(), TABLE, Vec::clear)),
        ("table.step", rooted(Content::squares(6, [run(48 * 16)]))),
        ("table.step-of-cell", of_cell(1, Content::squares(1, [run(1)]))),
        ("table.value", beside(Content::uniform(-1))),
        ("table.kind", beside(Content::Raw(vec![3], Vec::new()))),
        ("table.cut-entry", beside(Content::Raw(vec![0], Vec::new()))),
        ("table.bytes-over", beside(Content::Raw(vec![0, 0], vec![0]))),
        ("table.bytes-missing", beside(Content::Raw(var(1 << 60 | 1), Vec::new()))),
        ("table.bands-few", of_bands(3, &[1, 1])),
        ("table.bands-many", of_bands(3, &[2, 2])),
        ("table.bands-none", of_bands(3, &[3, 0])),
        ("table.bands-one-entry", of_bands(3, &[3])),
        ("table.bands-1025-entries", of_bands(1025, &[1; 1025])),
        ("table.bands-repeats", of_cell(3, Content::bands([(1, run(2)), (2, run(1))]))),
        ("table.deep", nested(65).to_bytes()),
    ]
}

fn parts() -> Files {
    let around = |size, extremes| Layout::of_parts(size, extremes, part(&example())).to_bytes();
    let huge = [var(1 << 23), var(1 << 23)].concat();
    let huge = part_with(
        &chessboard(12).with(|tree| (tree.width, tree.height) = (4096, 4096)),
        b"CNTS",
        0,
        huge,
    );
    let mut layered = guided_stack(&guided(2, |_, _| 0), 0);
    let counts = File::empty().with(b"CNTS", 0, [var(16 * 9), var(0)].concat());
    layered.parts()[0].extend(counts.sections);
    vec![
        ("part", around([49, 16, 1], [0, 1])),
        ("part.height", around([48, 15, 1], [0, 1])),
        ("part.no-layers", around([48, 16, 2], [0, 1])),
        ("part.layers", edited(stack(&[0, -1, -1]), b"GRID", |grid| grid[26] = 2)),
        ("part.least", around([48, 16, 1], [1, 1])),
        ("part.greatest", around([48, 16, 1], [0, 0])),
        ("counts", counted(&[685, 83]).to_bytes()),
        ("counts.sum", counted(&[686, 83]).to_bytes()),
        ("counts.short", counted(&[768]).to_bytes()),
        ("counts.long", counted(&[686, 82, 0]).to_bytes()),
        ("counts.layers", layered.to_bytes()),
        ("counts.cells", Layout::of_parts([4096, 4096, 1], [0, 1], huge).to_bytes()),
    ]
}

fn layered() -> Files {
    let with = |section| stack_with(&[0, -1], section).to_bytes();
    let mut scaled = stack(&[0, -1]);
    let scale = [16u32, 1, 0, 37, 1, 0].map(u32::to_le_bytes).concat();
    scaled.parts()[0].extend(File::empty().with(b"SCAL", REQUIRED, scale).sections);
    let pointing =
        guided(2, |_, _| 0).with(|tree| tree.levels[0].pointers = [((0, 0), (0, 16))].into());
    let lone = Tree::new((16, 41), 1, Leaves::None, &[6, 3, 0], |_, _| 0);
    let one_layer = part_with(&example(), b"LAYR", REQUIRED, layers(0, 16, &[0]));
    let bare = guided(2, |_, _| 0);
    vec![
        ("layers", with(layers(1, 5, &[1, -1]))),
        ("layers.before-first", with(layers(1, 5, &[0, -2]))),
        ("layers.past-last", with(layers(1, 5, &[0, 1]))),
        ("layers.chain", stack(&[0, -1, -1, -1, -1, -1, -1, -1, -1]).to_bytes()),
        ("layers.flag", with(layers(2, 5, &[0, -1]))),
        ("layers.height", with(layers(1, 6, &[0, -1]))),
        ("layers.no-height", with(layers(1, 0, &[0, -1]))),
        ("layers.cut", with([layers(1, 5, &[0]), vec![129]].concat())),
        ("layers.one", rooted(one_layer)),
        ("layers.only-same", guided_stack(&lone, 1).to_bytes()),
        ("layers.scale", scaled.to_bytes()),
        ("layers.guided-pointer", guided_stack(&pointing, 0).to_bytes()),
        ("layers.guided-part", Layout::of_parts([16, 41, 1], [0, 1], part(&bare)).to_bytes()),
        ("layers.guided-tree", bare.file().with(b"LAYR", 0, layers(0, 9, &[1, 0])).to_bytes()),
        ("symbol.same", guided_stack(&guided(2, |x, y| x % 2 * (y / 32)), 1).to_bytes()),
    ]
}

fn described(section: Vec<u8>) -> Vec<u8> {
    stack(&[0, -1]).with(b"BMET", REQUIRED, section).to_bytes()
}

fn bands() -> Files {
    let runs = |runs: &[[u64; 2]]| described(band_metadata(&[set(1, &[])], runs));
    let of_set = |set| described(band_metadata(&[set], &[[2, 0]]));
    let unused = band_metadata(&[set(1, &[]), set(1, &[(b"NODA", &[0; 4])])], &[[2, 0]]);
    let named = |names: &[u8]| stack(&[0, -1]).with(b"BNAM", 0, names).to_bytes();
    vec![
        ("bands", runs(&[[1, 0]])),
        ("bands.many", runs(&[[2, 0], [1, 0]])),
        ("bands.empty-run", runs(&[[0, 0], [2, 0]])),
        ("bands.no-such-set", runs(&[[2, 1]])),
        ("bands.sets", described([var(1 << 63), set(1, &[])].concat())),
        ("bands.tag-twice", of_set(set(1, &[(b"note", b""), (b"note", b"")]))),
        ("bands.section-length", of_set(b"\x01\x01note\x7f".into())),
        ("bands.one-band", sound().with(b"BMET", REQUIRED, [0]).to_bytes()),
        ("nodata-length.band", described(unused)),
        ("band-names", named(b"\x01a")),
        ("band-names.many", named(b"\x01a\x01b\0")),
        ("band-names.cut", named(b"\x01a\x02b")),
        ("band-names.text", named(b"\x01a\x01\xea")),
        ("band-names.one-tree", example().file().with(b"BNAM", 0, "").to_bytes()),
    ]
}

fn overviews() -> Files {
    let of_parts = |overviews| Layout { overviews, ..sound() }.to_bytes();
    let of_tree = |overviews| Layout { overviews, ..Layout::of_tree(example().file()) }.to_bytes();
    vec![
        ("overviews", sound().with(b"OVRS", 0, "").to_bytes()),
        ("overviews.33", of_parts(vec![run(1); 33])),
        ("overviews.repeats", of_parts(vec![run(2)])),
        ("overviews.cut", of_parts(vec![Content::Raw(vec![0], Vec::new())])),
        ("overviews.value", of_tree(vec![Content::uniform(2)])),
        ("overviews.bytes-over", of_parts(vec![Content::Raw(vec![0, 0], vec![0])])),
        ("overviews.bytes-missing", of_tree(vec![Content::Raw(var(9 << 2 | 1), Vec::new())])),
        ("part.overview", of_tree(vec![part(&example())])),
        ("table.overview", of_parts(vec![Content::squares(1, [run(1)])])),
    ]
}

pub fn invalid() -> Files {
    [containers(), grid(), tables(), parts(), layered(), bands(), overviews()].concat()
}

pub fn future() -> Files {
    vec![
        ("grid-sample-type", patched(b"GRID", 8, &[11])),
        ("grid-flag", patched(b"GRID", 9, &[1])),
        ("front-required-section", sound().with(b"HEAD", REQUIRED, "more").to_bytes()),
        ("band-names-flag", sound().with(b"BNAM", 2, [0]).to_bytes()),
        ("part-required-section", rooted(part_with(&example(), b"BAND", REQUIRED, Vec::new()))),
        ("part-leaf-coding", patched(b"HEAD", 13, &[5])),
        ("band-sample-type", described(band_metadata(&[set(11, &[])], &[[2, 0]]))),
    ]
}
