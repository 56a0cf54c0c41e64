//! Which proxy the environment names for an address.
//!
//! The client's own choice would ignore the scheme, and the subdomains and networks in `NO_PROXY`.

use std::io::ErrorKind;
use std::net::IpAddr;

use ureq::{Proxy, ProxyProtocol};

use super::failure::Failure;
use super::url::Url;

/// A variable that is set, in lower case or else in upper case: its name and its value.
fn variable(name: &str) -> Option<(String, String)> {
    [name.to_owned(), name.to_ascii_uppercase()].into_iter().find_map(|name| {
        std::env::var(&name).ok().filter(|value| !value.is_empty()).map(|value| (name, value))
    })
}

pub(super) fn proxy_for(url: &Url) -> Result<Option<Proxy>, Failure> {
    let own = if url.is_secure() { "https_proxy" } else { "http_proxy" };
    let exempt = variable("no_proxy").map(|(_, list)| list).unwrap_or_default();
    let chosen = variable(own).or_else(|| variable("all_proxy"));
    let Some((name, value)) = chosen.filter(|_| !is_exempt(&url.host(), url.port(), &exempt))
    else {
        return Ok(None);
    };
    match Proxy::new(value.trim()) {
        Ok(proxy) if matches!(proxy.protocol(), ProxyProtocol::Http | ProxyProtocol::Https) => {
            Ok(Some(proxy))
        }
        _ => Err(Failure::new(
            ErrorKind::InvalidInput,
            format!("{name} does not name an HTTP or HTTPS proxy"),
            "set it to http://HOST:PORT, or list the server in NO_PROXY",
        )),
    }
}

/// Whether a host is this machine, which no proxy can reach, or is on a list like `NO_PROXY`.
fn is_exempt(host: &str, port: u16, list: &str) -> bool {
    let ip_of = |text: &str| text.trim_matches(['[', ']']).parse::<IpAddr>().ok();
    let (ip, port) = (ip_of(host), format!(":{port}"));
    let matches = |entry: &str| {
        let entry = ip_of(entry).map_or(entry.strip_suffix(&port).unwrap_or(entry), |_| entry);
        let Some(ip) = ip else {
            let domain = entry.trim_start_matches(['*', '.']);
            let front = host.strip_suffix(domain).filter(|_| !domain.is_empty());
            return front.is_some_and(|front| front.is_empty() || front.ends_with('.'));
        };
        let (network, bits) = entry.split_once('/').unwrap_or((entry, "128"));
        let (differing, width) = match (ip, ip_of(network)) {
            (IpAddr::V4(a), Some(IpAddr::V4(b))) => {
                ((a.to_bits() ^ b.to_bits()).leading_zeros(), 32)
            }
            (IpAddr::V6(a), Some(IpAddr::V6(b))) => {
                ((a.to_bits() ^ b.to_bits()).leading_zeros(), 128)
            }
            _ => return false,
        };
        bits.parse::<u32>().is_ok_and(|bits| differing >= bits.min(width))
    };
    host == "localhost"
        || ip.is_some_and(|ip| ip.is_loopback())
        || list.to_ascii_lowercase().split([',', ' ']).any(|entry| entry == "*" || matches(entry))
}

#[test]
fn no_proxy_lists_domains_and_networks() {
    let list = "Example.org, .b.test,*.c.test,d.test:8080,192.0.2.0/25,2001:db8::1,";
    for host in ["example.org", "a.example.org", "b.test", "x.c.test", "192.0.2.9", "[2001:db8::1]"]
    {
        assert!(is_exempt(host, 80, list), "{host}");
    }
    for host in ["badexample.org", "d.test", "192.0.2.200", "[2001:db8::2]"] {
        assert!(!is_exempt(host, 80, list) && is_exempt(host, 80, "*"), "{host}");
    }
    assert!(is_exempt("d.test", 8080, list) && is_exempt("127.0.0.1", 80, ""));
}
