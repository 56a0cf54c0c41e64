//! Addresses, and where redirects lead (RFC 3986).

use base64::Engine;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use ureq::http::Uri;

/// What people paste but a request cannot carry. Escapes stay as they are, for signatures cover them.
const UNSAFE: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// It has no `Debug` or `Display`, so that its secrets cannot slip into a message.
#[derive(Clone, PartialEq)]
pub(super) struct Url {
    /// Without the user and password.
    pub uri: Uri,
    /// Those, as the value of an `Authorization` header.
    pub authorization: Option<String>,
}

impl Url {
    pub fn parse(address: &str) -> Option<Self> {
        let (scheme, rest) = address.trim().split('#').next()?.split_once("://")?;
        let scheme = scheme.to_ascii_lowercase();
        let (authority, target) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
        let (user, host) = match authority.rsplit_once('@') {
            Some((user, host)) => (Some(user), host),
            None => (None, authority),
        };
        let slash = if target.starts_with('/') { "" } else { "/" };
        let target = utf8_percent_encode(target, UNSAFE);
        let uri: Uri = format!("{scheme}://{host}{slash}{target}").parse().ok()?;
        let name = uri.host().filter(|name| !name.is_empty())?;
        let is_sound = (name == host || uri.port_u16().is_some())
            && matches!(scheme.as_str(), "http" | "https");
        let authorization = user.map(|user| {
            let mut pair: Vec<u8> = percent_decode_str(user).collect();
            pair.extend((!user.contains(':')).then_some(b':'));
            format!("Basic {}", base64::engine::general_purpose::STANDARD.encode(pair))
        });
        is_sound.then_some(Self { uri, authorization })
    }

    pub fn is_secure(&self) -> bool {
        self.uri.scheme_str() == Some("https")
    }

    pub fn host(&self) -> String {
        self.uri.host().unwrap_or_default().to_ascii_lowercase()
    }

    pub fn port(&self) -> u16 {
        self.uri.port_u16().unwrap_or(if self.is_secure() { 443 } else { 80 })
    }

    fn scheme(&self) -> &str {
        self.uri.scheme_str().unwrap_or_default()
    }

    pub fn origin(&self) -> String {
        format!("{}://{}:{}", self.scheme(), self.host(), self.port())
    }

    /// Where a `Location` header leads. The password goes along only within one origin, or from
    /// a host's `http` to its `https`.
    pub fn follow(&self, location: &str) -> Option<Self> {
        let (scheme, authority, path) = (self.scheme(), self.uri.authority()?, self.uri.path());
        let (start, query) = location.split_at(location.find(['?', '#']).unwrap_or(location.len()));
        let mut next = if start.split('/').next()?.contains(':') {
            Self::parse(location)?
        } else if start.starts_with("//") {
            Self::parse(&format!("{scheme}:{location}"))?
        } else {
            let path = match start.chars().next() {
                None => path.to_owned(),
                Some('/') => without_dots(start),
                Some(_) => without_dots(&format!("{}/{start}", path.rsplit_once('/')?.0)),
            };
            Self::parse(&format!("{scheme}://{authority}{path}{query}"))?
        };
        let is_upgrade = next.is_secure()
            && (self.port(), next.port()) == (80, 443)
            && next.host() == self.host();
        if next.authorization.is_none() && (next.origin() == self.origin() || is_upgrade) {
            next.authorization.clone_from(&self.authorization);
        }
        Some(next)
    }
}

fn without_dots(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/').skip(1) {
        match segment {
            "." => {}
            ".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    format!("/{}", kept.join("/"))
}

#[test]
fn redirects_resolve_and_keep_the_password_at_home() {
    let base = Url::parse("HTTP://me:p%40ss@a/b/c d.bt2d?sig=%2F#top").unwrap();
    assert_eq!(base.uri, "http://a/b/c%20d.bt2d?sig=%2F");
    assert_eq!(base.authorization.as_deref(), Some("Basic bWU6cEBzcw=="));
    for (location, expected, has_password) in [
        ("e?u=http://f/../g", "http://a/b/e?u=http://f/../g", true),
        ("../../e/./f", "http://a/e/f", true),
        ("?x", "http://a/b/c%20d.bt2d?x", true),
        ("https://a/e", "https://a/e", true),
        ("//z/e", "http://z/e", false),
        ("http://a:81", "http://a:81/", false),
    ] {
        let next = base.follow(location).unwrap();
        assert_eq!(next.uri, expected);
        assert_eq!(next.authorization.is_some(), has_password, "{location}");
    }
    for wrong in ["ftp://a/b", "http://", "http://a:b/c", "http://a:70000/", "http://a b/"] {
        assert!(base.follow(wrong).is_none(), "{wrong}");
    }
}
