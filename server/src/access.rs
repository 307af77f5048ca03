//! Who may use the server.

mod keys;

use std::{
    net::{IpAddr, SocketAddr},
    sync::Arc,
};

use axum::{
    extract::{Request, State},
    http::{HeaderMap, header, uri::Authority},
    middleware::Next,
    response::Response,
};

use self::keys::Keys;
use crate::{
    App, Config, StartError,
    error::{ApiError, Code},
};

/// Whose key a request has. Without named keys, all callers are one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Caller {
    pub name: Option<Arc<str>>,
    read_only: bool,
}

impl Caller {
    pub fn check_may_change_sets(&self) -> Result<(), ApiError> {
        if self.read_only {
            return Err(ApiError::new(
                Code::Forbidden,
                "this key is read-only: it cannot change sets",
            ));
        }
        Ok(())
    }
}

pub(crate) enum Access {
    Keys(Keys),
    /// Any program that reaches the address may use it, but no web page other than our own.
    Keyless {
        hosts: Vec<String>,
        /// Programs may call the server by any name, as they do in a cluster.
        public: bool,
    },
}

impl Access {
    pub fn new(config: &Config, address: SocketAddr) -> Result<Self, StartError> {
        let keys = match &config.api_key_file {
            Some(path) => Some(Keys::parse(
                &swsieve_formats::read_text(path)
                    .map_err(StartError::io(format!("read the key file {}", path.display())))?,
            )),
            None => config.api_key.as_ref().map(|key| Keys::single(&key.0)),
        };
        let public = !address.ip().to_canonical().is_loopback();
        let refuse = |message: &str| Err(StartError::Usage(message.to_owned()));
        match keys {
            Some(_) if config.no_auth => refuse("give a key or --no-auth, not both"),
            Some(keys) => keys.map(Self::Keys).map_err(StartError::Usage),
            None if config.no_auth || !public => {
                Ok(Self::Keyless { hosts: config.allow_host.clone(), public })
            }
            None => refuse(&format!(
                "other machines can reach {address}: give --api-key or --api-key-file, \
                 or --no-auth to let anyone in"
            )),
        }
    }

    /// Refuses a request, or gives it its [`Caller`].
    pub fn identify(&self, request: &mut Request) -> Result<(), ApiError> {
        let caller = self.check(request.headers())?;
        if let Some(name) = &caller.name {
            tracing::Span::current().record("owner", &**name);
        }
        request.extensions_mut().insert(caller);
        Ok(())
    }

    fn check(&self, headers: &HeaderMap) -> Result<Caller, ApiError> {
        match self {
            Self::Keys(keys) => check_key(keys, headers),
            Self::Keyless { hosts, public } => {
                check_origin(hosts, *public, headers).map(|()| Caller::default())
            }
        }
    }
}

pub(crate) async fn guard(
    State(app): State<Arc<App>>,
    mut request: Request,
    next: Next,
) -> Result<Response, ApiError> {
    app.access.identify(&mut request)?;
    Ok(next.run(request).await)
}

fn check_key(keys: &Keys, headers: &HeaderMap) -> Result<Caller, ApiError> {
    let given = headers
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok()?.split_once(' '))
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
    let message = match given.map(|(_, given)| keys.owner(given.trim())) {
        Some(Some(caller)) => return Ok(caller.clone()),
        Some(None) => "the API key is wrong",
        None => "this server needs its API key, as `Authorization: Bearer KEY`",
    };
    Err(ApiError::new(Code::Unauthorized, message))
}

/// Browsers name the page in `Origin`. A page whose own name was made to resolve to this machine
/// passes as the same origin, but then `Host` gives that name away.
fn check_origin(hosts: &[String], public: bool, headers: &HeaderMap) -> Result<(), ApiError> {
    let text = |name| headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()));
    let (host, origin) = (text(header::HOST), text(header::ORIGIN));
    if let Some(origin) = &origin {
        let page = origin.split_once("://").map(|(_, authority)| authority);
        let host = host.as_deref().unwrap_or_default();
        if page.is_some_and(|page| is_proxied_page(page, host, hosts)) {
            return Ok(());
        }
        if !page.is_some_and(|page| !host.is_empty() && page.eq_ignore_ascii_case(host)) {
            let message = format!(
                "a page from {origin} may not use this server: \
                 if that is its own page behind a proxy, start it with --allow-host"
            );
            return Err(ApiError::new(Code::Forbidden, message));
        }
    }
    match host {
        Some(host) if (origin.is_some() || !public) && !is_own_name(&host, hosts) => {
            let message = format!(
                "this server has no key and does not answer to {host}: \
                 use localhost or its IP address, or start it with --allow-host"
            );
            Err(ApiError::new(Code::Forbidden, message))
        }
        _ => Ok(()),
    }
}

/// A proxy may put any `Host` in the place of the page's. But where it names the page's host with
/// another port, the page is another program's on this machine.
fn is_proxied_page(page: &str, host: &str, allowed: &[String]) -> bool {
    let Ok(page) = page.parse::<Authority>() else { return false };
    let is_neighbour = host.parse::<Authority>().is_ok_and(|host| {
        host.host().eq_ignore_ascii_case(page.host())
            && host.port_u16().is_some_and(|port| page.port_u16() != Some(port))
    });
    allowed.iter().any(|allowed| {
        let has_port = page.port().is_some() && allowed.eq_ignore_ascii_case(page.as_str());
        has_port || (allowed.eq_ignore_ascii_case(page.host()) && !is_neighbour)
    })
}

fn is_own_name(host: &str, allowed: &[String]) -> bool {
    host.parse::<Authority>().is_ok_and(|authority| {
        let name = authority.host();
        name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || name.eq_ignore_ascii_case("localhost")
            || allowed
                .iter()
                .any(|allowed| [name, host].iter().any(|own| allowed.eq_ignore_ascii_case(own)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn on_a_public_address_programs_may_use_any_name_but_pages_may_not() {
        let access = Access::Keyless { hosts: Vec::new(), public: true };
        let mut headers = HeaderMap::new();
        headers.insert(header::HOST, "swsieve.test".parse().unwrap());
        assert!(access.check(&headers).is_ok());
        headers.insert(header::ORIGIN, "http://swsieve.test".parse().unwrap());
        assert!(access.check(&headers).unwrap_err().message.contains("--allow-host"));
    }
}
