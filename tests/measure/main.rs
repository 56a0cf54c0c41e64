//! The paper's measures and trees, against brute force and against the paper's own facts.

mod brute;
mod families;
mod files;
mod grid;
mod paper;
mod random;
mod schemes;
