//! Observers for work on many inputs or bands.

use std::path::PathBuf;

use rustc_hash::FxHashMap;

use crate::{Observer, Progress, Warning};

/// Shows some work as the steps from `start` to `end` of a larger one.
pub(crate) struct Portion<'a> {
    observer: &'a mut dyn Observer,
    steps: [u64; 2],
    total: u64,
    /// The work may go over its cells more than once, but a bar should not run backwards.
    reached: u64,
}

const FINE_STEPS: u64 = 1000;

impl<'a> Portion<'a> {
    pub(crate) fn new(observer: &'a mut dyn Observer, steps: [usize; 2], total: usize) -> Self {
        let fine = |steps: usize| steps as u64 * FINE_STEPS;
        Self { observer, steps: steps.map(fine), total: fine(total), reached: 0 }
    }
}

impl Observer for Portion<'_> {
    fn progress(&mut self, Progress { done, total }: Progress) {
        let [start, end] = self.steps;
        let share = u128::from(end - start) * u128::from(done) / u128::from(total.max(1));
        self.reached = self.reached.max(start + share as u64);
        self.observer.progress(Progress { done: self.reached, total: self.total });
    }

    fn warning(&mut self, warning: Warning) {
        self.observer.warning(warning);
    }

    fn is_cancelled(&mut self) -> bool {
        self.observer.is_cancelled()
    }
}

/// Passes on each warning the first time that it comes, and later counts the other files that had it.
#[derive(Default)]
pub(crate) struct Repeats {
    /// From a message to its place in `seen`.
    places: FxHashMap<String, usize>,
    /// The first such warning, the file of the last, and how many other files there were.
    seen: Vec<(Warning, Option<PathBuf>, u64)>,
}

impl Repeats {
    pub(crate) fn tell(&mut self, warning: Warning, observer: &mut dyn Observer) {
        let place = *self.places.entry(warning.message.clone()).or_insert(self.seen.len());
        match self.seen.get_mut(place) {
            Some((_, last, _)) if *last == warning.path => {}
            Some((_, last, others)) => (*last, *others) = (warning.path, *others + 1),
            None => {
                self.seen.push((warning.clone(), warning.path.clone(), 0));
                observer.warning(warning);
            }
        }
    }

    pub(crate) fn tell_counts(&mut self, observer: &mut dyn Observer) {
        for (first, last, others) in std::mem::take(self).seen {
            let files = match others {
                0 => continue,
                1 => "likewise".to_owned(),
                _ => format!("likewise here and in {} more", others - 1),
            };
            let summary = first.message.split(';').next().unwrap_or_default();
            observer.warning(Warning { message: format!("{files}: {summary}"), path: last });
        }
    }

    /// An observer whose warnings come through here.
    pub(crate) fn around<'a>(&'a mut self, observer: &'a mut dyn Observer) -> impl Observer {
        Filtered(self, observer)
    }
}

struct Filtered<'a>(&'a mut Repeats, &'a mut dyn Observer);

impl Observer for Filtered<'_> {
    fn progress(&mut self, progress: Progress) {
        self.1.progress(progress);
    }

    fn warning(&mut self, warning: Warning) {
        self.0.tell(warning, self.1);
    }

    fn is_cancelled(&mut self) -> bool {
        self.1.is_cancelled()
    }
}
