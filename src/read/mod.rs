//! Reading a file in place.

mod batch;
mod cell;
mod enlarge;
mod fingerprint;
mod geo;
mod get;
mod info;
pub(crate) mod leaves;
mod node;
mod storage;
pub(crate) mod tree;
mod verify;
pub(crate) mod walk;
mod window;

use std::path::{Path, PathBuf};

use once_cell::race::OnceBox;

pub use info::{Info, LevelInfo};
use storage::Storage;
use tree::Tree;
pub use window::Rows;

use crate::format::container::{Container, SCAL};
use crate::format::fault::Fault;
use crate::format::pages::Guarded;
use crate::format::scale::Scale;

use crate::raster::{DEFAULT_MAX_CELLS, check_cell_limit};
use crate::{Error, ErrorKind, Metadata, Result, Sample, SampleType, Window};

/// A file up to this size is checked whole when it is opened.
const CHECKED_AT_ONCE: usize = 1 << 20;

/// How to open a file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OpenOptions {
    /// Whether to map the file (the default) or read it into memory, where other processes
    /// cannot change it.
    pub map: bool,
    /// The most cells that one window, stream of rows or count may cover; 2^36 by default.
    /// A file of a few hundred bytes can describe 2^64.
    pub max_cells: u64,
}

impl Default for OpenOptions {
    fn default() -> Self {
        Self { map: true, max_cells: DEFAULT_MAX_CELLS }
    }
}

/// An open raster. Any number of threads can share one.
///
/// Every byte is checked against its checksum before it is first used, so damage gives an error
/// and never a wrong value.
pub struct Reader {
    storage: Storage,
    container: Container,
    pub(crate) tree: Tree,
    /// Those of the raster, which differ from the tree's if there is a scale.
    width: u32,
    height: u32,
    pub(crate) scale: Option<Scale>,
    /// For while some pages are unchecked, and for after.
    getters: [get::Getter; 2],
    /// Set without a lock, which a forked child could find held for ever.
    metadata: OnceBox<Metadata>,
    path: Option<PathBuf>,
    max_cells: u64,
}

impl Reader {
    /// Maps a file, and builds no index.
    ///
    /// The file may be replaced or deleted while it is open, but not changed in place: if another
    /// process truncates it, the operating system ends this one (SIGBUS) at the next read of the
    /// lost part. Where that can happen, turn off [`OpenOptions::map`].
    ///
    /// ```
    /// let raster = bt2d::Reader::open("corpus/valid/example.bt2d")?;
    /// assert_eq!((raster.width(), raster.height()), (48, 16));
    /// assert_eq!(raster.get(0, 0)?, 0);
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the file cannot be read, is damaged, or needs a later release.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with(path, &OpenOptions::default())
    }

    /// [`Reader::open`] with options.
    pub fn open_with(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        let path = path.as_ref();
        let open = || Self::new(Storage::open(path, options.map)?, Some(path.to_owned()), options);
        open().map_err(|error| error.in_file(path))
    }

    /// Reads a file that is in memory, such as a `Vec<u8>`, an `Arc<[u8]>` or a `&'static [u8]`.
    ///
    /// # Errors
    /// If the bytes are damaged or need a later release.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Result<Self> {
        Self::from_bytes_with(bytes, &OpenOptions::default())
    }

    /// [`Reader::from_bytes`] with options.
    pub fn from_bytes_with(
        bytes: impl AsRef<[u8]> + Send + Sync + 'static,
        options: &OpenOptions,
    ) -> Result<Self> {
        Self::new(Storage::hold(bytes), None, options)
    }

    fn new(storage: Storage, path: Option<PathBuf>, options: &OpenOptions) -> Result<Self> {
        let file = storage.bytes();
        let container = Container::parse(file)?;
        if file.len() <= CHECKED_AT_ONCE {
            container.load(file, 0..container.pages.body())?;
        }
        let tree = Tree::open(&container, file)?;
        let parse_scale = |range: std::ops::Range<usize>| {
            Scale::parse(container.load(file, range.clone())?, &tree.head)
                .map_err(|fault| container.explain(file, fault, range.start as u64))
        };
        let scale = container.find(SCAL).map(parse_scale).transpose()?;
        let getters = get::choose(&tree, scale.is_some());
        Ok(Self {
            width: scale.map_or(tree.head.width, |scale| scale.across.length),
            height: scale.map_or(tree.head.height, |scale| scale.down.length),
            scale,
            storage,
            container,
            tree,
            getters,
            metadata: OnceBox::new(),
            path,
            max_cells: options.max_cells,
        })
    }

    /// The number of columns.
    #[inline]
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The number of rows.
    #[inline]
    pub fn height(&self) -> u32 {
        self.height
    }

    /// The window that covers the whole raster.
    pub fn bounds(&self) -> Window {
        Window::new(0, 0, self.width(), self.height())
    }

    /// The type in which the source stored its cells.
    pub fn sample_type(&self) -> SampleType {
        self.tree.head.sample_type
    }

    /// The palette, georeferencing and the like, read on the first call.
    ///
    /// # Errors
    /// If their sections are damaged.
    pub fn metadata(&self) -> Result<&Metadata> {
        if let Some(metadata) = self.metadata.get() {
            return Ok(metadata);
        }
        let section = |tag| {
            self.container
                .find(tag)
                .map(|range| Ok((range.start, self.container.load(self.storage.bytes(), range)?)))
                .transpose()
        };
        let mut metadata =
            crate::format::metadata::read(&section).map_err(|error| self.named(error))?;
        metadata.sample_type = Some(self.sample_type());
        Ok(self.metadata.get_or_init(|| Box::new(metadata)))
    }

    /// The raster's distinct values, in ascending order.
    ///
    /// # Errors
    /// If their table is damaged.
    pub fn values(&self) -> Result<Vec<i64>> {
        let symbols = (0..self.tree.head.symbols).map(|symbol| symbol as u16);
        let values: Result<_, Fault> =
            symbols.map(|symbol| self.tree.values.get(self.guarded(), symbol)).collect();
        values.map_err(|fault| self.error_of(fault))
    }

    /// The least and the greatest value.
    pub(crate) fn extremes(&self) -> [i64; 2] {
        self.tree.values.extremes
    }

    /// The value of the cell in column `x` and row `y`.
    ///
    /// # Errors
    /// If the cell is outside the raster, or the file is damaged.
    #[inline]
    pub fn get(&self, x: u32, y: u32) -> Result<i64> {
        if x >= self.width() || y >= self.height() {
            return Err(self.outside(x, y));
        }
        (self.getters[usize::from(self.container.pages.all_passed())])(self, x, y)
    }

    /// Fills `out` with the values at `points`, each a column and a row.
    ///
    /// Faster than [`Reader::get`] for each: the points go down the tree together, and a leaf of
    /// the small profile is decoded once for all the points in it.
    ///
    /// ```
    /// # let bytes = bt2d::encode(&[1u8, 2, 3, 4], 2, 2, &Default::default(), &Default::default())?;
    /// # let raster = bt2d::Reader::from_bytes(bytes)?;
    /// let mut values = [0u8; 2];
    /// raster.get_many(&[(1, 0), (0, 1)], &mut values)?;
    /// assert_eq!(values, [2, 3]);
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a point is outside the raster, the slices differ in length, `T` cannot hold every value
    /// of the raster, or the file is damaged. The content of `out` is then arbitrary.
    pub fn get_many<T: Sample>(&self, points: &[(u32, u32)], out: &mut [T]) -> Result<()> {
        self.check_buffer(out.len(), points.len() as u64)?;
        self.check_holds::<T>()?;
        self.get_many_into(points, &mut |start, values| {
            out[start..]
                .iter_mut()
                .zip(values)
                .for_each(|(out, &value)| *out = T::from_value(value));
        })
    }

    fn get_many_into(&self, points: &[(u32, u32)], sink: batch::Sink) -> Result<()> {
        if let Some(&(x, y)) =
            points.iter().find(|&&(x, y)| x >= self.width() || y >= self.height())
        {
            return Err(self.outside(x, y));
        }
        let stored: Option<Vec<_>> =
            self.scale.map(|scale| points.iter().map(|&point| scale.stored_cell(point)).collect());
        let points = stored.as_deref().unwrap_or(points);
        let read = match self.container.pages.all_passed() {
            true => self.tree.get_many(self.storage.bytes(), points, sink),
            false => self.tree.get_many(self.guarded(), points, sink),
        };
        read.map_err(|fault| self.error_of(fault))
    }

    /// The file's bytes, each page checked when it is first touched. Only reads of single cells
    /// are quick enough to gain from a second copy of their code for when all have passed.
    #[inline(always)]
    pub(crate) fn guarded(&self) -> Guarded<'_> {
        Guarded { file: self.storage.bytes(), pages: &self.container.pages }
    }

    /// The file that was opened, unless the bytes were given.
    #[cfg(feature = "io")]
    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// Adds the file's name to an error.
    pub(crate) fn named(&self, error: Error) -> Error {
        match &self.path {
            Some(path) => error.in_file(path),
            None => error,
        }
    }

    /// A read does not track where it was; `verify` does.
    #[cold]
    #[inline(never)]
    pub(crate) fn error_of(&self, fault: Fault) -> Error {
        self.named(match fault {
            Fault::Broken(rule) => rule.error("`bt2d verify` gives the place"),
            Fault::DamagedPage(_) => self.container.explain(self.storage.bytes(), fault, 0),
        })
    }

    #[cold]
    #[inline(never)]
    fn outside(&self, x: u32, y: u32) -> Error {
        let (right, bottom) = (self.width() - 1, self.height() - 1);
        let message = format!(
            "the cell {x}, {y} is outside the raster; x runs from 0 to {right} and y from 0 to {bottom}"
        );
        self.named(Error::new(ErrorKind::OutOfBounds, message))
    }

    pub(crate) fn check_window(&self, window: Window) -> Result<()> {
        window
            .check_inside(self.width(), self.height())
            .and_then(|()| check_cell_limit(window.width, window.height, self.max_cells))
            .map_err(|error| self.named(error))
    }

    fn check_buffer(&self, length: usize, needed: u64) -> Result<()> {
        if length as u64 == needed {
            return Ok(());
        }
        let message = format!("the buffer holds {length} cells; give one of exactly {needed}");
        Err(self.named(Error::invalid_input(message)))
    }

    fn check_holds<T: Sample>(&self) -> Result<()> {
        let [least, greatest] = self.extremes();
        if T::TYPE.range().contains(&least) && T::TYPE.range().contains(&greatest) {
            return Ok(());
        }
        let name = T::TYPE.name();
        let message = format!(
            "the values run from {least} to {greatest}, which {name} cannot hold; read into a wider type"
        );
        Err(self.named(Error::invalid_input(message)))
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader")
            .field("path", &self.path)
            .field("width", &self.width())
            .field("height", &self.height())
            .finish_non_exhaustive()
    }
}
