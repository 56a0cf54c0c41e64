//! One version of one file on a server, as a source of ranges.

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use super::Limits;
use super::client::{CONNECTIONS, Client};
use super::failure::Failure;
use super::reply::{Content, Reply, Version, refuse_other_file, refuse_page};
use super::url::Url;
use crate::RangeSource;
use crate::read::remote::FIRST_BYTES;

pub(super) struct HttpSource {
    server: Server,
    length: u64,
    version: Version,
    /// The body of the first reply.
    first: Vec<u8>,
    /// The file, if a later reply ignored its range, and a lock so that only one is downloaded.
    whole: OnceLock<Vec<u8>>,
    downloading: Mutex<()>,
}

/// The way to a file.
struct Server {
    client: Client,
    limits: Limits,
    original: Url,
    /// Where that last led.
    target: Mutex<Url>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Server {
    /// Asks for a range and hands the reply to `take`, again while that may help and `is_wanted`.
    fn ask<T>(
        &self,
        range: &Range<u64>,
        is_wanted: &dyn Fn() -> bool,
        take: impl Fn(Reply) -> Result<T, Failure>,
    ) -> io::Result<T> {
        let attempt = |url: Url| {
            let (reply, target) = self.client.get(url, range)?;
            let taken = take(reply)?;
            *lock(&self.target) = target;
            Ok::<_, Failure>(taken)
        };
        let mut retries = 0;
        loop {
            let target = lock(&self.target).clone();
            let is_redirected = target != self.original;
            let outcome = match attempt(target) {
                // The target of a redirect is often signed for a few minutes only.
                Err(failure) if is_redirected && (failure.is_lasting() || retries > 0) => {
                    attempt(self.original.clone())
                }
                outcome => outcome,
            };
            let failure = match outcome {
                Ok(taken) => return Ok(taken),
                Err(failure) => failure,
            };
            match failure.pause(retries) {
                Some(pause) if retries < self.limits.retries && is_wanted() => thread::sleep(pause),
                _ => return Err(failure.after_tries(retries + 1)),
            }
            retries += 1;
        }
    }
}

impl HttpSource {
    /// One request gives the length, the version and the bytes that a reader asks for first.
    pub fn connect(url: Url, limits: Limits) -> io::Result<Self> {
        let (client, target) = (Client::new(limits.timeout), Mutex::new(url.clone()));
        let (server, start) = (Server { client, limits, original: url, target }, 0..FIRST_BYTES);
        let (length, version, first) = server.ask(&start, &|| true, |reply| {
            let version = reply.version();
            let (length, first) = match reply.content()? {
                Content::Range(held, Some(length)) => (length, reply.part(held, &start)?),
                Content::Range(_, None) => {
                    return Err(Failure::protocol("the server does not say how long the file is"));
                }
                Content::Whole(_) => {
                    let bytes = reply.whole(limits.whole_bytes.max(FIRST_BYTES))?;
                    (bytes.len() as u64, bytes)
                }
                Content::Nothing => (0, Vec::new()),
            };
            refuse_page(&first)?;
            refuse_other_file(&first)?;
            Ok((length, version, first))
        })?;
        Ok(Self {
            server,
            length,
            version,
            first,
            whole: OnceLock::new(),
            downloading: Mutex::new(()),
        })
    }

    /// All of a range, if it takes no request.
    fn at_hand(&self, range: &Range<u64>) -> Option<Vec<u8>> {
        let range = usize::try_from(range.start).ok()?..usize::try_from(range.end).ok()?;
        self.whole.get().unwrap_or(&self.first).get(range).map(<[u8]>::to_vec)
    }

    /// The start of a range, or all of it, from a reply.
    fn take(&self, reply: Reply, range: &Range<u64>) -> Result<Vec<u8>, Failure> {
        let content = reply.content()?;
        let (Content::Range(_, length) | Content::Whole(length)) = content else {
            return Err(Failure::changed());
        };
        if length.is_some_and(|length| length != self.length)
            || reply.version().differs_from(&self.version)
        {
            // A session that has run out leads to a login form.
            if let Content::Whole(_) = content {
                refuse_page(&reply.whole(FIRST_BYTES).unwrap_or_default())?;
            }
            return Err(Failure::changed());
        }
        if let Content::Range(held, _) = content {
            return reply.part(held, range);
        }
        let _alone = lock(&self.downloading);
        if self.whole.get().is_none() {
            let bytes = reply.whole(self.server.limits.whole_bytes)?;
            refuse_page(&bytes)?;
            if bytes.len() as u64 != self.length || !bytes.starts_with(&self.first) {
                return Err(Failure::changed());
            }
            self.whole.get_or_init(|| bytes);
        }
        self.at_hand(range).ok_or_else(Failure::changed)
    }

    fn fetch(&self, range: &Range<u64>, is_wanted: &dyn Fn() -> bool) -> io::Result<Vec<u8>> {
        let (mut bytes, mut rest) = (Vec::new(), range.clone());
        // A server may send less than it is asked for.
        while !rest.is_empty() && is_wanted() {
            let more = match self.at_hand(&rest) {
                Some(more) => more,
                None => self.server.ask(&rest, is_wanted, |reply| self.take(reply, &rest))?,
            };
            rest.start += more.len() as u64;
            if bytes.is_empty() { bytes = more } else { bytes.extend(more) }
        }
        Ok(bytes)
    }
}

impl RangeSource for HttpSource {
    fn length(&self) -> io::Result<u64> {
        Ok(self.length)
    }

    fn read(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Vec<u8>>> {
        let (next, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
        let outcome = Mutex::new(Ok(vec![Vec::new(); ranges.len()]));
        let work = || loop {
            let number = next.fetch_add(1, Relaxed);
            let Some(range) = ranges.get(number) else { return };
            let fetched = self.fetch(range, &|| !has_failed.load(Relaxed));
            let mut outcome = lock(&outcome);
            match (&mut *outcome, fetched) {
                (Ok(all), Ok(bytes)) => all[number] = bytes,
                (Ok(_), Err(error)) => {
                    *outcome = Err(error);
                    has_failed.store(true, Relaxed);
                }
                (Err(_), _) => return,
            }
        };
        // Threads of their own, since these wait rather than work, and no pool survives a fork.
        // Where one cannot be started, the others do its share.
        thread::scope(|scope| {
            for _ in 1..ranges.len().min(CONNECTIONS) {
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        outcome.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}
