//! Prometheus metrics, gathered only when somebody asks.

use std::sync::Arc;

use axum::{Router, http::header::CONTENT_TYPE, routing::get};
use prometheus_client::{
    encoding::text::encode,
    metrics::{counter::ConstCounter, gauge::ConstGauge},
    registry::Registry,
};
use tokio::net::TcpListener;

/// A name without the `haggle_` prefix, a line of help, and a value.
pub enum Metric {
    /// Left out while its value is unknown.
    Gauge(&'static str, &'static str, Option<f64>),
    Counter(&'static str, &'static str, u64),
}

pub(crate) async fn serve(listener: TcpListener, gather: impl Fn() -> Vec<Metric> + Send + Sync + 'static) {
    const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    let gather = Arc::new(gather);
    let page = move || async move { ([(CONTENT_TYPE, OPEN_METRICS)], text(gather())) };
    if let Err(error) = axum::serve(listener, Router::new().route("/metrics", get(page))).await {
        tracing::error!(%error, "the metrics port has closed");
    }
}

fn text(metrics: Vec<Metric>) -> String {
    let mut registry = Registry::with_prefix("haggle");
    for metric in metrics {
        match metric {
            Metric::Gauge(name, help, Some(value)) => registry.register(name, help, ConstGauge::new(value)),
            Metric::Gauge(_, _, None) => {}
            Metric::Counter(name, help, value) => registry.register(name, help, ConstCounter::new(value)),
        }
    }
    let mut text = String::new();
    encode(&mut text, &registry).expect("writing to a string cannot fail");
    text
}
