//! Serves the live page. It keeps nothing: each request is answered from a fresh look at the daemon.

mod hosts;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Path, Request, State};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use haggle_daemon::in_background;
use maud::{Markup, html};
use tokio::net::TcpListener;
use tokio::sync::Mutex;

pub use hosts::Hosts;

use crate::output::format::plain;
use crate::report::daemon::{Medium, Observer, Subject};
use crate::report::parts;

const HEADERS: [(HeaderName, &str); 5] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; img-src data:; \
         base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    // An owner's plan is not to be left on the disk.
    (header::CACHE_CONTROL, "no-store"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
];

/// Requests take turns, so that many readers are no more load on the daemon than one busy one.
type Shared = Arc<Mutex<Observer>>;

pub async fn serve(listener: TcpListener, hosts: Hosts, observer: Observer) -> std::io::Result<()> {
    let script = ([(header::CONTENT_TYPE, "text/javascript; charset=utf-8")], include_str!("live.js"));
    let routes = Router::new()
        .route("/", get(|State(observer)| page(observer, Subject::Present)))
        .route("/runs/{run}", get(run_page))
        .route("/live.js", get(script))
        .layer(middleware::from_fn_with_state(Arc::new(hosts), guard))
        .with_state(Arc::new(Mutex::new(observer)));
    axum::serve(listener, routes).await
}

async fn guard(State(hosts): State<Arc<Hosts>>, request: Request, next: Next) -> Response {
    let mut response = match hosts.admit(&request) {
        true => next.run(request).await,
        false => (StatusCode::FORBIDDEN, "This page is not served under that host name.\n").into_response(),
    };
    response.headers_mut().extend(HEADERS.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

async fn run_page(State(observer): State<Shared>, Path(run): Path<std::num::NonZeroU64>) -> Response {
    page(observer, Subject::Run(run.get())).await
}

async fn page(observer: Shared, subject: Subject) -> Response {
    let sight = observer.lock().await.look(subject).await;
    let drawn = in_background(move || {
        let sight = sight?;
        let status = if sight.is_missing() { StatusCode::NOT_FOUND } else { StatusCode::OK };
        anyhow::Ok((status, document(&sight.title(), sight.body(Medium::Live)?)))
    });
    drawn.await.unwrap_or_else(|error| (StatusCode::OK, failure(&error))).into_response()
}

/// No figure stays on the page, since a plan that was current may no longer be.
fn failure(error: &anyhow::Error) -> Html<String> {
    const TITLE: &str = "Nothing to show";
    let body = html! {
        header #heading { h1 { (TITLE) } }
        section #failure { p.notice { (plain(&format!("{error:#}"))) } p.aside { "This page keeps trying." } }
    };
    document(TITLE, body)
}

fn document(title: &str, body: Markup) -> Html<String> {
    let head = html! { script src="/live.js" defer {} noscript { meta http-equiv="refresh" content="5"; } };
    let body = html! {
        p #stale.notice role="alert" hidden { "The dashboard does not answer, so this page is out of date." }
        main { (body) }
    };
    Html(parts::document(title, head, body))
}
