//! Requests over kept connections, and their redirects.

use std::io::ErrorKind;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rustc_hash::FxHashMap;
use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

use super::failure::Failure;
use super::proxy::proxy_for;
use super::reply::Reply;
use super::url::Url;

/// How many requests are made at once.
pub(super) const CONNECTIONS: usize = 32;
const MOST_REDIRECTS: usize = 10;

pub(super) struct Client {
    timeout: Duration,
    /// By process and origin. After a fork, the parent's connections are not the child's to use.
    agents: Mutex<FxHashMap<(u32, String), Agent>>,
}

impl Client {
    pub fn new(timeout: Duration) -> Self {
        Self { timeout, agents: Mutex::default() }
    }

    /// Asks for a range. Gives the reply at the end of any redirects, and where that came from.
    pub fn get(&self, mut url: Url, range: &Range<u64>) -> Result<(Reply, Url), Failure> {
        for _ in 0..=MOST_REDIRECTS {
            let mut request = self
                .agent(&url)?
                .get(&url.uri)
                .header("Range", format!("bytes={}-{}", range.start, range.end - 1))
                .header("Accept-Encoding", "identity");
            if let Some(authorization) = &url.authorization {
                request = request.header("Authorization", authorization);
            }
            let reply = Reply(request.call()?);
            let Some(location) = reply.redirect() else { return Ok((reply, url)) };
            let refuse =
                |cause| Failure::new(ErrorKind::Other, cause, "ask for the file's direct address");
            let next = url.follow(&location).ok_or_else(|| {
                refuse("the server redirects to something that is not a web address")
            })?;
            if url.is_secure() && !next.is_secure() {
                return Err(refuse("the server redirects from https to http, which is not secure"));
            }
            url = next;
        }
        let cause = format!("the server redirects more than {MOST_REDIRECTS} times");
        Err(Failure::new(ErrorKind::Other, cause, "check that the address needs no login"))
    }

    fn agent(&self, url: &Url) -> Result<Agent, Failure> {
        let key = (std::process::id(), url.origin());
        let agents = || self.agents.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(agent) = agents().get(&key) {
            return Ok(agent.clone());
        }
        let (proxy, timeout) = (proxy_for(url)?, Some(self.timeout));
        let is_secure = url.is_secure()
            || proxy.as_ref().is_some_and(|proxy| proxy.protocol() == ureq::ProxyProtocol::Https);
        let config = Agent::config_builder()
            .user_agent(concat!("bt2d/", env!("CARGO_PKG_VERSION")))
            .proxy(proxy)
            .tls_config(if is_secure { tls()? } else { TlsConfig::default() })
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(CONNECTIONS)
            .max_idle_connections_per_host(CONNECTIONS)
            .timeout_resolve(timeout)
            .timeout_connect(timeout)
            .timeout_recv_response(timeout)
            .timeout_per_read(timeout)
            .timeout_per_write(timeout)
            .build();
        Ok(agents().entry(key).or_insert_with(|| config.into()).clone())
    }
}

/// Trusts the system's certificates, or else those in `SSL_CERT_FILE` and `SSL_CERT_DIR`.
fn tls() -> Result<TlsConfig, Failure> {
    let found = rustls_native_certs::load_native_certs();
    if found.certs.is_empty() {
        let why = found.errors.first().map(|error| format!(" ({error})")).unwrap_or_default();
        let remedy = "install the system's certificates, or name a PEM file in SSL_CERT_FILE";
        return Err(Failure::new(
            ErrorKind::Other,
            format!("no certificates to trust were found{why}"),
            remedy,
        ));
    }
    let roots = found.certs.iter().map(|der| Certificate::from_der(der).to_owned());
    #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds far faster")]
    let provider = rustls::crypto::ring::default_provider();
    Ok(TlsConfig::builder()
        .root_certs(RootCerts::Specific(Arc::new(roots.collect())))
        .unversioned_rustls_crypto_provider(Arc::new(provider))
        .build())
}
