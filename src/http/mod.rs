//! Reading a file from a web server, by ranges of bytes.

mod client;
mod failure;
mod proxy;
mod reply;
mod source;
mod url;

use std::time::Duration;

use source::HttpSource;
use url::Url;

use crate::address::{is_address, without_secrets};
use crate::{Error, OpenOptions, Reader, Result};

impl Reader {
    /// Reads a file at an `http://` or `https://` address, fetching only what each read needs.
    ///
    /// It trusts the system's certificates and follows the usual proxy variables. The address may
    /// have a user and password, or a signature in its query; no message shows them.
    ///
    /// ```no_run
    /// let raster = bt2d::Reader::open_url("https://example.org/cover.bt2d", &Default::default())?;
    /// println!("{}", raster.get(1200, 3400)?);
    /// # Ok::<(), bt2d::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the server cannot be reached or refuses, or the file is damaged or needs a later release.
    /// Any later read can fail likewise, and does if the file has changed. For 404,
    /// [`Error::io_kind`] is `NotFound`; for 401 and 403, `PermissionDenied`.
    pub fn open_url(address: &str, options: &OpenOptions) -> Result<Self> {
        if !is_address(address) {
            return Err(Error::invalid_input("an address must start with http:// or https://"));
        }
        let name = without_secrets(address);
        let connect = || {
            let url = Url::parse(address).ok_or_else(|| {
                Error::invalid_input(
                    "the address is malformed; check its host and port, and percent-encode any / ? or # in a password",
                )
            })?;
            Ok(HttpSource::connect(url, Limits::of(options)?)?)
        };
        Self::from_source(connect().map_err(|error: Error| error.in_file(&name))?, &name, options)
    }
}

/// How much to put up with from a server.
#[derive(Clone, Copy)]
struct Limits {
    timeout: Duration,
    retries: u32,
    /// The largest file to take whole, from a server that ignores ranges.
    whole_bytes: u64,
}

impl Limits {
    fn of(options: &OpenOptions) -> Result<Self> {
        let seconds = |text: &str| Duration::try_from_secs_f64(text.parse().ok()?).ok();
        let timeout = match options.timeout {
            Some(timeout) => timeout,
            None => variable("BT2D_HTTP_TIMEOUT", "a number of seconds", seconds)?
                .unwrap_or(Duration::from_secs(30)),
        };
        let retries = match options.retries {
            Some(retries) => retries,
            None => variable("BT2D_HTTP_RETRIES", "a whole number", |text| text.parse().ok())?
                .unwrap_or(4),
        };
        if timeout.is_zero() {
            return Err(Error::invalid_input("the time-out is 0; give a longer one"));
        }
        // The client adds it to the clock, which must not overflow.
        let timeout = timeout.min(Duration::from_secs(1 << 24));
        Ok(Self { timeout, retries, whole_bytes: options.cache_bytes })
    }
}

fn variable<T>(name: &str, what: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    let text = std::env::var(name).ok().filter(|text| !text.is_empty());
    let wrong = |text| Error::invalid_input(format!("{name} is '{text}'; set it to {what}"));
    text.map(|text| parse(text.trim()).ok_or_else(|| wrong(text))).transpose()
}
