use hyper::{Method, header::HeaderValue};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::de::DeserializeOwned;
use swsieve_proto::{
    Params, Side,
    http::{Info, ScreenRequest, SetInfo, SetList},
};

use crate::{
    Download, Error, Hits, Input, Result,
    body::Payload,
    error::decode,
    input::{Kind, Upload},
    transport::Transport,
};

/// A connection to a swsieve server, for use on tokio. Clones share their connections.
#[derive(Clone, Debug)]
pub struct Client(pub(crate) Transport);

impl Client {
    /// A client of the server at this `http://` or `https://` URL. It connects when first used.
    pub fn new(url: &str) -> Result<Self> {
        Transport::new(url).map(Self)
    }

    /// Sends this key with every request.
    pub fn with_api_key(mut self, key: &str) -> Result<Self> {
        let mut value = HeaderValue::try_from(format!("Bearer {}", key.trim()))
            .map_err(|_| Error::Argument("the API key holds a control character".into()))?;
        value.set_sensitive(true);
        self.0.authorization = Some(value);
        Ok(self)
    }

    /// Sends a request that finds the server busy again up to this many times (default: 5).
    pub fn with_retries(mut self, retries: u32) -> Self {
        self.0.retries = retries;
        self
    }

    /// Aligns every query to every target, and gives the hits that `params` keep.
    ///
    /// It returns when the reply begins, which is after the upload unless the server has
    /// `--duplex`. If the server has not read all that was sent, this or the last hit is an error.
    pub async fn screen(&self, queries: Input, targets: Input, params: &Params) -> Result<Hits> {
        self.run(Call::screen(queries, targets, params)?).await
    }

    /// Screens sequences against themselves: [`Params::all_pairs`], which it sets.
    pub async fn all_pairs(&self, sequences: Input, params: &Params) -> Result<Hits> {
        self.run(Call::all_pairs(sequences, params)?).await
    }

    /// Aligns query i to target i, and gives one hit a pair, whatever its score.
    pub async fn align(&self, queries: Input, targets: Input, params: &Params) -> Result<Hits> {
        self.run(Call::align(queries, targets, params)?).await
    }

    /// Stores sequences on the server, in place of any set of that name.
    pub async fn put_set(&self, name: &str, sequences: Input) -> Result<SetInfo> {
        let payload = Payload::raw(sequences.into_upload()?);
        let reply = self.0.send(Method::PUT, &set_path(name)?, Some(payload)).await?;
        decode(&reply.whole().await?)
    }

    /// Describes a stored set.
    pub async fn get_set(&self, name: &str) -> Result<SetInfo> {
        self.get(&set_path(name)?).await
    }

    /// The records of a stored set.
    pub async fn download_set(&self, name: &str) -> Result<Download> {
        self.0.send(Method::GET, &(set_path(name)? + "/sequences"), None).await.map(Download)
    }

    /// Removes a stored set.
    pub async fn delete_set(&self, name: &str) -> Result<()> {
        self.0.send(Method::DELETE, &set_path(name)?, None).await.map(drop)
    }

    /// The stored sets, by name.
    pub async fn list_sets(&self) -> Result<Vec<SetInfo>> {
        self.get("/v1/sets").await.map(|list: SetList| list.sets)
    }

    /// The server's version, devices and limits.
    pub async fn info(&self) -> Result<Info> {
        self.get("/v1/info").await
    }

    pub(crate) async fn get<T: DeserializeOwned>(&self, path: &str) -> Result<T> {
        decode(&self.0.send(Method::GET, path, None).await?.whole().await?)
    }

    async fn run(&self, call: Call) -> Result<Hits> {
        self.0.send(Method::POST, call.path, Some(call.payload)).await.map(Hits::new)
    }
}

/// A screen or an alignment that is ready to be sent.
pub(crate) struct Call {
    pub path: &'static str,
    pub payload: Payload,
}

impl Call {
    pub fn screen(queries: Input, targets: Input, params: &Params) -> Result<Self> {
        let mut request = ScreenRequest::default();
        let mut files = Vec::new();
        for (part, input, set) in [
            ("queries", queries, &mut request.query_set),
            ("targets", targets, &mut request.target_set),
        ] {
            match input.0 {
                Kind::Set(name) => *set = Some(name),
                kind => files.push((part, Input(kind).into_upload()?)),
            }
        }
        if params.stream == Some(Side::Queries) {
            files.reverse();
        }
        Self::new("/v1/screen", request, params, files)
    }

    pub fn all_pairs(sequences: Input, params: &Params) -> Result<Self> {
        let (mut request, mut params, mut files) =
            (ScreenRequest::default(), params.clone(), vec![]);
        params.all_pairs = true;
        match sequences.0 {
            Kind::Set(name) => request.query_set = Some(name),
            kind => files.push(("queries", Input(kind).into_upload()?)),
        }
        Self::new("/v1/screen", request, &params, files)
    }

    pub fn align(queries: Input, targets: Input, params: &Params) -> Result<Self> {
        let files = vec![("queries", queries.into_upload()?), ("targets", targets.into_upload()?)];
        Self::new("/v1/align", ScreenRequest::default(), params, files)
    }

    fn new(
        path: &'static str,
        mut request: ScreenRequest,
        params: &Params,
        files: Vec<(&str, Upload)>,
    ) -> Result<Self> {
        // JSON would turn these into null, which means "no threshold".
        let shares =
            [params.min_fraction, params.max_evalue, params.min_identity, params.min_coverage];
        let shares = shares.into_iter().chain([params.min_target_coverage]);
        if let Some(value) = shares.flatten().find(|value| !value.is_finite()) {
            return Err(Error::Argument(format!("a threshold cannot be {value}")));
        }
        request.params = params.clone();
        request.params.columns = params.columns.as_deref().map(with_required_columns);
        let json = serde_json::to_string(&request).expect("parameters are plain data");
        Ok(Self { path, payload: Payload::multipart(&json, files) })
    }
}

/// Adds the fields that a [`Hit`](crate::Hit) cannot be without.
fn with_required_columns(columns: &str) -> String {
    let required = "query target strand score query_len target_len query_index target_index";
    let is_missing = |name: &&str| !columns.split(',').any(|chosen| chosen.trim() == *name);
    [columns]
        .into_iter()
        .chain(required.split(' ').filter(is_missing))
        .collect::<Vec<_>>()
        .join(",")
}

/// The route of a set, which no name can leave.
fn set_path(name: &str) -> Result<String> {
    if name.trim_matches('.').is_empty() {
        return Err(Error::Argument(format!("`{name}` cannot name a set")));
    }
    Ok(format!("/v1/sets/{}", utf8_percent_encode(name, NON_ALPHANUMERIC)))
}
