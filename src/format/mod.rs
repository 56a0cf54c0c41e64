//! The bytes of a file, each layout defined once for the writer and the reader. See `spec/`.

pub(crate) mod bands;
pub(crate) mod container;
pub(crate) mod fault;
pub(crate) mod grid;
pub(crate) mod group;
pub(crate) mod head;
pub(crate) mod layers;
pub(crate) mod metadata;
pub(crate) mod pages;
pub(crate) mod part;
pub(crate) mod pointer;
pub(crate) mod scale;
pub(crate) mod values;
pub(crate) mod varint;
