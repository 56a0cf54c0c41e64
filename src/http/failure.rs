//! Why a request failed, and whether to try it again.

use std::io::{self, ErrorKind};
use std::time::{Duration, SystemTime};

use ureq::http::StatusCode;

use crate::error::Explained;

const FIRST_PAUSE: Duration = Duration::from_millis(250);
/// A server that asks for a longer pause is not waited for.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);

/// It keeps none of the client's errors, since some of those quote the address.
pub(super) struct Failure {
    pub kind: ErrorKind,
    cause: String,
    remedy: &'static str,
    retry: Retry,
}

#[derive(Clone, Copy)]
enum Retry {
    Never,
    /// Each try takes a whole time-out.
    Once,
    /// A server may close a kept connection at any moment, so the first retry does not wait.
    Promptly,
    BackingOff,
    After(Duration),
}

impl Failure {
    pub fn new(kind: ErrorKind, cause: impl Into<String>, remedy: &'static str) -> Self {
        Self { kind, cause: cause.into(), remedy, retry: Retry::Never }
    }

    /// A reply that breaks the protocol.
    pub fn protocol(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidData, cause, "download the file, and open that")
    }

    pub fn changed() -> Self {
        let cause = "the file has changed on the server since it was opened";
        Self::new(ErrorKind::InvalidData, cause, "open it again")
    }

    pub fn of_status(status: StatusCode, retry_after: Option<&str>) -> Self {
        let reason = status.canonical_reason().map(|reason| format!(" {reason}"));
        let mut cause =
            format!("the server answered {}{}", status.as_u16(), reason.unwrap_or_default());
        let (kind, remedy) = match status.as_u16() {
            401 => (
                ErrorKind::PermissionDenied,
                "give a valid user and password, as in https://USER:PASSWORD@HOST/…",
            ),
            403 => (
                ErrorKind::PermissionDenied,
                "check the address and your access to it, and that any signature is whole and has not expired",
            ),
            404 | 410 => (ErrorKind::NotFound, "check the address"),
            407 => {
                (ErrorKind::PermissionDenied, "give the proxy's user and password in its variable")
            }
            408 | 425 | 429 | 500 | 502..=504 | 506.. => {
                let asked = retry_after.and_then(pause_asked);
                if let Some(pause) = asked.filter(|&pause| pause > LONGEST_PAUSE) {
                    cause += &format!(", and asks for a pause of {} s", pause.as_secs());
                }
                let retry = asked.map_or(Retry::BackingOff, Retry::After);
                return Self { retry, ..Self::new(ErrorKind::Other, cause, "try again later") };
            }
            _ => (ErrorKind::Other, "check that the address is that of the file itself"),
        };
        Self::new(kind, cause, remedy)
    }

    /// How long to wait before the next try, if one more is worth making after so many.
    pub fn pause(&self, retries: u32) -> Option<Duration> {
        // By chance, so that parallel requests do not all come back at once.
        let chance =
            std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), retries) % 256;
        let backing_off =
            (FIRST_PAUSE * (1 << retries.min(7))).mul_f64(1.0 - chance as f64 / 512.0);
        match self.retry {
            Retry::Once | Retry::Promptly if retries == 0 => Some(Duration::ZERO),
            Retry::Never | Retry::Once => None,
            Retry::Promptly | Retry::BackingOff => Some(backing_off),
            Retry::After(pause) => (pause <= LONGEST_PAUSE).then_some(pause),
        }
    }

    pub fn is_lasting(&self) -> bool {
        matches!(self.retry, Retry::Never)
    }

    pub fn after_tries(self, tries: u32) -> io::Error {
        let tries = if tries > 1 { format!(" ({tries} tries)") } else { String::new() };
        io::Error::new(self.kind, Explained(format!("{}{tries}; {}", self.cause, self.remedy)))
    }
}

/// `Retry-After` is in seconds, or a date.
fn pause_asked(header: &str) -> Option<Duration> {
    header.parse().ok().map(Duration::from_secs).or_else(|| {
        let time = httpdate::parse_http_date(header).ok()?;
        Some(time.duration_since(SystemTime::now()).unwrap_or_default())
    })
}

fn of_tls(error: &rustls::Error) -> Failure {
    let remedy = match error {
        rustls::Error::InvalidCertificate(_) => {
            "check the host's name, or name the certificate of an authority that you trust in SSL_CERT_FILE"
        }
        _ => "check that the server speaks HTTPS on this port",
    };
    Failure::new(ErrorKind::Other, format!("the secure connection failed: {error}"), remedy)
}

const CHECK_NETWORK: &str = "check the address, the network and any proxy variables";

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        use ureq::Error as E;
        let lasting = |cause: String| Self::new(ErrorKind::Other, cause, CHECK_NETWORK);
        match error {
            E::Timeout(_) => Self {
                retry: Retry::Once,
                ..Self::new(
                    ErrorKind::TimedOut,
                    "the server did not answer in time",
                    "try again, or allow more seconds in BT2D_HTTP_TIMEOUT",
                )
            },
            E::Io(error) => match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(error) => of_tls(error),
                None => {
                    use ErrorKind::*;
                    let retry = match error.kind() {
                        UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe
                        | Interrupted => Retry::Promptly,
                        _ => Retry::Once,
                    };
                    let cause = format!("the connection failed: {error}");
                    Self { retry, ..Self::new(error.kind(), cause, CHECK_NETWORK) }
                }
            },
            E::Rustls(error) => of_tls(&error),
            E::HostNotFound => lasting("the host was not found".into()),
            E::ConnectProxyFailed(reason) => {
                lasting(format!("the proxy gave no connection: {reason}"))
            }
            E::Protocol(_) | E::LargeResponseHeader(..) => {
                lasting("the server's reply is not valid HTTP".into())
            }
            _ => lasting("the connection failed".into()),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        ureq::Error::from(error).into()
    }
}

#[test]
fn pauses_grow_and_heed_the_server() {
    let busy = |header| Failure::of_status(StatusCode::SERVICE_UNAVAILABLE, header);
    assert!(
        busy(None).pause(0) <= Some(FIRST_PAUSE) && busy(None).pause(3) > Some(FIRST_PAUSE * 4)
    );
    assert_eq!(busy(Some("7")).pause(0), Some(Duration::from_secs(7)));
    assert_eq!(busy(Some("Sun, 06 Nov 1994 08:49:37 GMT")).pause(0), Some(Duration::ZERO));
    assert_eq!(busy(Some("3600")).pause(0), None);
}
