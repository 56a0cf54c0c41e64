//! An input file of any format, from which pages and bands are taken.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use super::format::Format;
use super::native::NativeSource;
use super::opener::{Opener, Splitter};
use super::source::{Cells, Origin, Source};
use super::{ImportOptions, meaning};
use crate::encode::spool::Spool;
use crate::io::common::SPOOL_BYTES;
use crate::io::common::input::{Input, Limits, ReadSeek};
use crate::io::common::stored::{Pages, Request};
use crate::io::side::{Folders, Precedence, SideFinder};
use crate::{Error, Observer, OpenOptions, Reader, Result};

enum Content {
    Native(Reader),
    Images(Box<Images>),
}

struct Images {
    pages: Box<dyn Pages>,
    precedence: Precedence,
    side: Option<SideFinder>,
    /// Present if every band will be read.
    splitter: Option<Splitter>,
}

pub(crate) struct InputFile {
    content: Content,
    origin: Origin,
    pub(crate) limits: Limits,
}

impl InputFile {
    pub(crate) fn open(path: &Path, options: &ImportOptions, folders: &Folders) -> Result<Self> {
        let open = || {
            #[cfg(feature = "http")]
            if crate::is_address(path) {
                let reader = Reader::open_url(&path.to_string_lossy(), &opening(options))?;
                return Ok(Self::of_reader(reader, options));
            }
            let file = File::open(path)?;
            match file.metadata()?.is_file() {
                true => Self::sniff(file, Some((path, folders)), options),
                false => Self::from_pipe(file, options),
            }
        };
        Self::named(open(), path)
    }

    /// [`Self::open`] for an input that will be opened again.
    pub(crate) fn open_regular(
        path: &Path,
        options: &ImportOptions,
        folders: &Folders,
    ) -> Result<Self> {
        if path.exists() && !path.is_file() {
            let message = "this is no regular file, and each input is read twice; name a file";
            return Err(Error::invalid_input(message).in_file(path));
        }
        Self::open(path, options, folders)
    }

    pub(crate) fn named(opened: Result<Self>, name: &Path) -> Result<Self> {
        let file = opened.map_err(|error| error.in_file(name))?;
        Ok(Self { origin: Origin(Some(name.to_owned())), ..file })
    }

    /// Most formats need to seek, so a pipe is copied first.
    pub(crate) fn from_pipe(mut pipe: impl Read, options: &ImportOptions) -> Result<Self> {
        let mut head = Vec::new();
        pipe.by_ref().take(SPOOL_BYTES as u64).read_to_end(&mut head)?;
        if head.len() < SPOOL_BYTES {
            return Self::sniff(Cursor::new(head), None, options);
        }
        // An endless stream that is no image must not fill the disk.
        let format = Format::of(&head)?;
        let folder = options.temporary_folder.clone().unwrap_or_else(std::env::temp_dir);
        let copy = || {
            let mut copy = tempfile::tempfile_in(&folder)?;
            io::copy(&mut Cursor::new(head).chain(pipe), &mut copy).map(|_| copy)
        };
        let copy = copy().map_err(|error| Spool::new(Some(&folder), 0).blame(error.into()))?;
        match format {
            Format::Native => {
                Ok(Self::of_reader(Reader::from_file(copy, &opening(options))?, options))
            }
            Format::Image(..) => Self::sniff(copy, None, options),
        }
    }

    pub(super) fn of_reader(reader: Reader, options: &ImportOptions) -> Self {
        let file_bytes = reader.index().file_length();
        let origin = Origin(reader.path().map(Path::to_owned));
        let limits = Limits { file_bytes, max_cells: options.max_cells };
        Self { content: Content::Native(reader), origin, limits }
    }

    /// A path lets side files be found, and a `.bt2d` file be mapped instead of read.
    pub(super) fn sniff(
        file: impl ReadSeek + 'static,
        place: Option<(&Path, &Folders)>,
        options: &ImportOptions,
    ) -> Result<Self> {
        let mut input = Input::new(file, options.max_cells)?;
        let limits = input.limits;
        let content = match (Format::of(&input.head(Format::HEAD_BYTES)?)?, place) {
            (Format::Image(open, precedence), _) => {
                let side = place.map(|(path, folders)| SideFinder::new(path, folders));
                Content::Images(Box::new(Images {
                    pages: open(input)?,
                    precedence,
                    side,
                    splitter: None,
                }))
            }
            (Format::Native, Some((path, _))) => {
                Content::Native(Reader::open_with(path, &opening(options))?)
            }
            (Format::Native, None) => {
                let bytes = input.bytes_at(0, limits.file_bytes)?;
                Content::Native(Reader::from_bytes_with(bytes, &opening(options))?)
            }
        };
        Ok(Self { content, origin: Origin::default(), limits })
    }

    /// Lets interleaved bands be taken apart once, in this folder, as all of them will be read.
    pub(crate) fn expect_every_band(&mut self, folder: Option<&PathBuf>) {
        if let Content::Images(images) = &mut self.content {
            images.splitter.get_or_insert_with(|| Splitter::new(folder));
        }
    }

    pub(crate) fn page_count(&self) -> usize {
        if let Content::Images(images) = &self.content { images.pages.count() } else { 1 }
    }

    /// How many bands a page has, from 0; or `None` if it is one picture or one band.
    pub(crate) fn band_count(&mut self, page: usize) -> Result<Option<u32>> {
        let count = match &mut self.content {
            Content::Native(reader) => Ok(reader.band_count()),
            Content::Images(images) => images.pages.bands(page),
        };
        Ok(Some(count.map_err(|error| self.origin.error(error))?).filter(|&count| count > 1))
    }

    /// The band that `options` choose. The observer gets the progress of any pass over its cells.
    pub(crate) fn source(
        &mut self,
        options: &ImportOptions,
        observer: &mut dyn Observer,
    ) -> Result<Source> {
        let opened = match &mut self.content {
            Content::Native(reader) => NativeSource::new(reader, options, self.limits)
                .map(|(native, name)| (Cells::Native(Box::new(native)), name)),
            Content::Images(images) => images.cells(options, self.limits, observer),
        };
        let (cells, name) = opened.map_err(|error| self.origin.error(error))?;
        Ok(Source { cells, origin: self.origin.clone(), max_cells: options.max_cells, name })
    }
}

impl Images {
    fn cells(
        &mut self,
        options: &ImportOptions,
        limits: Limits,
        observer: &mut dyn Observer,
    ) -> Result<(Cells, String)> {
        if let Some(name) = options.band_name.as_ref().filter(|_| options.band.is_none()) {
            return Err(Error::invalid_input(format!(
                "only the bands of a .bt2d file are chosen by name; in place of {name:?}, give \
                 --band a number from 1"
            )));
        }
        let &ImportOptions { page, band, is_stacked, .. } = options;
        let request = Request { page, band, is_stacked, nodata: None };
        let side = self.side.as_ref().map(|side| side.read(request)).unwrap_or_default();
        let (request, described) = (Request { nodata: side.nodata(), ..request }, side.band_name());
        let splitter = self.splitter.as_mut();
        let opener = Opener { pages: &mut *self.pages, limits, request, mask: None, splitter };
        let source = meaning::settle(opener, side, self.precedence, options, observer)?;
        let name = described.unwrap_or_else(|| source.image.name.clone());
        Ok((Cells::Image(Box::new(source)), name))
    }
}

fn opening(options: &ImportOptions) -> OpenOptions {
    OpenOptions { max_cells: options.max_cells, map: options.map, ..OpenOptions::default() }
}
