use std::{fmt, num::NonZeroUsize, sync::Arc};

use swsieve_engine::Sharing;

use crate::{Error, Hits, Input, Params, Result, run::Run};

/// What an [`Engine`] scores on. None of it changes the results.
///
/// ```
/// let mut options = swsieve_lib::Options::default();
/// options.device = Some("cpu".into());
/// options.threads = std::num::NonZeroUsize::new(2);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// `cpu`, `cuda`, `cuda:N`, or by default `auto`: the CPU, and every GPU once that gains.
    pub device: Option<String>,
    /// Threads that score and trace back; by default one a core.
    pub threads: Option<NonZeroUsize>,
}

/// The devices and the threads that runs share. Make one and keep it: clones share them too, and
/// several runs may be under way at once.
///
/// A call starts a run and returns. Unless a file is missing, what goes wrong comes from its
/// [`Hits`].
///
/// ```
/// use swsieve_lib::{Engine, Error, Input, Params};
///
/// let [queries, targets] = ["ACGT", "ACGT"].map(|letters| Input::records([("a", letters)]));
/// let mut without_threshold = Engine::new()?.screen(queries, targets, &Params::default())?;
/// assert!(matches!(without_threshold.next(), Some(Err(Error::Params(_)))));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Engine(Arc<swsieve_engine::Engine>);

impl Engine {
    /// Starts a thread for each core. GPUs are opened once there is enough work to gain from them.
    ///
    /// ```
    /// let engine = swsieve_lib::Engine::new()?;
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn new() -> Result<Self> {
        Self::with_options(&Options::default())
    }

    /// The same, on the devices and threads that `options` name.
    ///
    /// ```
    /// let mut options = swsieve_lib::Options::default();
    /// options.device = Some("cuda:4096".into());
    /// assert!(swsieve_lib::Engine::with_options(&options).is_err());
    /// ```
    pub fn with_options(options: &Options) -> Result<Self> {
        let word = options.device.as_deref().unwrap_or("auto");
        let options = swsieve_engine::Options {
            device: word.parse().map_err(|why| Error::Params(format!("device `{word}`: {why}")))?,
            threads: options.threads,
            sharing: Sharing::Equals,
            ..Default::default()
        };
        Ok(Self(swsieve_engine::Engine::new(options).map_err(Error::of)?.into()))
    }

    /// Aligns every query to every target, and gives the hits that `params` keep.
    ///
    /// The queries are held in memory and the targets stream, unless `params.stream` says otherwise.
    /// For E-values the targets are counted first, so an [`Input::reader`] needs `params.db_size`.
    ///
    /// ```
    /// use swsieve_lib::{Engine, Input, Params};
    ///
    /// let mut params = Params::default();
    /// params.top = Some(1);
    /// let primer = Input::records([("primer", "GTGYCAGCMG")]);
    /// let genes = Input::records([("a", "GTGTCATTTT"), ("b", "AAGTGCCAGCAG")]);
    /// let best = Engine::new()?.screen(primer, genes, &params)?.next().unwrap()?;
    /// assert_eq!((&*best.target, best.score), ("b", 20));
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn screen(&self, queries: Input, targets: Input, params: &Params) -> Result<Hits> {
        queries.check_files().and(targets.check_files())?;
        Run::start(self.0.clone(), params.clone(), move |run| run.screen(queries, targets))
    }

    /// Screens sequences against themselves: each pair of different records once, or with
    /// `params.top` each record against all the others.
    ///
    /// ```
    /// use swsieve_lib::{Engine, Input, Params};
    ///
    /// let mut params = Params::default();
    /// params.max_mismatches = Some(1.0);
    /// let barcodes = Input::records([("a", "AACCGTTG"), ("b", "CTCTCTCT"), ("c", "AACCGTTA")]);
    /// let close = Engine::new()?.all_pairs(barcodes, &params)?.next().unwrap()?;
    /// assert_eq!((&*close.query, &*close.target), ("a", "c"));
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn all_pairs(&self, sequences: Input, params: &Params) -> Result<Hits> {
        sequences.check_files()?;
        Run::start(self.0.clone(), params.clone(), move |run| run.all_pairs(sequences))
    }

    /// Aligns query i to target i, and gives one hit a pair, whatever its score.
    ///
    /// ```
    /// use swsieve_lib::{Engine, Input, Params};
    ///
    /// let queries = Input::records([("a", "GATTACA"), ("b", "AAAA")]);
    /// let targets = Input::records([("a", "GATTACA"), ("b", "CCCC")]);
    /// let hits = Engine::new()?.align(queries, targets, &Params::default())?;
    /// assert_eq!(hits.map(|hit| hit.unwrap().score).collect::<Vec<_>>(), [14, 0]);
    /// # Ok::<(), swsieve_lib::Error>(())
    /// ```
    pub fn align(&self, queries: Input, targets: Input, params: &Params) -> Result<Hits> {
        queries.check_files().and(targets.check_files())?;
        Run::start(self.0.clone(), params.clone(), move |run| run.align(queries, targets))
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let devices: Vec<_> = self.0.devices().into_iter().map(|device| device.name).collect();
        let threads = self.0.threads();
        f.debug_struct("Engine").field("devices", &devices).field("threads", &threads).finish()
    }
}
