//! Prometheus metrics. docs/http.md lists them.

use prometheus::{
    Counter, CounterVec, Gauge, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge,
    Opts, Registry, TextEncoder, core::Collector,
};

use crate::{
    App,
    error::{ApiError, Code},
};

const LATENCY_BUCKETS: [f64; 14] =
    [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0, 300.0, 3600.0];

pub(crate) struct Metrics {
    requests: IntCounterVec,
    latency: HistogramVec,
    pub cut_replies: IntCounter,
    pub connections: IntGauge,
}

impl Metrics {
    pub fn new() -> Self {
        let requests = Opts::new("requests_total", "Finished requests; 499 if the client left");
        let latency =
            HistogramOpts::new("request_seconds", "From a request's head to its last byte");
        let build = || {
            prometheus::Result::Ok(Self {
                requests: IntCounterVec::new(requests, &["route", "status"])?,
                latency: HistogramVec::new(latency.buckets(LATENCY_BUCKETS.into()), &["route"])?,
                cut_replies: IntCounter::new("cut_replies_total", "Failures after status 200")?,
                connections: IntGauge::new("connections", "Open connections")?,
            })
        };
        build().expect("the names are valid")
    }

    pub fn count_request(&self, route: &str, status: u16, seconds: f64) {
        self.requests.with_label_values(&[route, &status.to_string()]).inc();
        self.latency.with_label_values(&[route]).observe(seconds);
    }

    pub fn render(&self, app: &App) -> Result<String, ApiError> {
        let render = || {
            let registry = Registry::new_custom(Some("swsieve".to_owned()), None)?;
            let own: [Box<dyn Collector>; 4] = [
                Box::new(self.requests.clone()),
                Box::new(self.latency.clone()),
                Box::new(self.cut_replies.clone()),
                Box::new(self.connections.clone()),
            ];
            own.into_iter().try_for_each(|metric| registry.register(metric))?;
            add_readings(app, &registry)?;
            TextEncoder::new().encode_to_string(&registry.gather())
        };
        render().map_err(|error| ApiError::new(Code::Internal, error.to_string()))
    }
}

/// The figures that the engine, the admission and the sets keep themselves.
fn add_readings(app: &App, registry: &Registry) -> prometheus::Result<()> {
    let (engine, sets) = (app.engine.counters(), app.sets.list());
    for (name, help, value) in [
        ("queue_depth", "Slices that wait for a thread", engine.queued),
        (
            "queued_cells",
            "What admitted requests hold of max_queued_cells",
            app.admission.cost.used(),
        ),
        (
            "queued_bytes",
            "What admitted requests hold of max_queued_bytes",
            app.admission.memory.used(),
        ),
        ("sets", "Usable sets", sets.sets.len() as u64),
        ("set_bytes", "Memory of the sets and their prepared forms", app.sets.bytes()),
        ("jobs", "Jobs that are kept, finished or not", app.jobs.count()),
        ("job_bytes", "What jobs hold of max_job_bytes", app.jobs.bytes()),
        ("damaged_sets", "Sets whose files could not be loaded", sets.damaged.len() as u64),
    ] {
        let gauge = Gauge::new(name, help)?;
        gauge.set(value as f64);
        registry.register(Box::new(gauge))?;
    }
    for (name, help, value) in [
        ("batches_total", "Batches scored", engine.batches),
        (
            "batch_slices_total",
            "Slices in those batches; the ratio is the batch fill",
            engine.slices,
        ),
        ("outran_total", "Slices started again on slower threads", engine.outran),
        ("cells_total", "Matrix cells", engine.cells),
        ("hits_total", "Hits found", engine.hits),
        ("device_faults_total", "Devices that have failed", engine.device_faults),
    ] {
        let counter = Counter::new(name, help)?;
        counter.inc_by(value as f64);
        registry.register(Box::new(counter))?;
    }
    let stages = Opts::new("stage_seconds_total", "Time in each stage, summed over threads");
    let stages = CounterVec::new(stages, &["stage"])?;
    for (stage, time) in [
        ("queue", engine.queue_time),
        ("pack", engine.pack_time),
        ("score", engine.score_time),
        ("trace", engine.trace_time),
    ] {
        stages.with_label_values(&[stage]).inc_by(time.as_secs_f64());
    }
    registry.register(Box::new(stages))
}
