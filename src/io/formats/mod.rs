//! One module for each format. A format imports from `common`, and never from another format.

pub(crate) mod bmp;
pub(crate) mod gif;
pub(crate) mod netpbm;
pub(crate) mod npy;
pub(crate) mod png;
pub(crate) mod tiff;
pub(crate) mod webp;
