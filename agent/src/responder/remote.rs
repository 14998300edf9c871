//! A solver in another process, behind the `haggle.v1.Responder` service.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use haggle_proto::v1::{self, responder_client::ResponderClient};
use haggle_proto::{MAX_MESSAGE_BYTES, explain};
use tokio::runtime::{Builder, Runtime};
use tonic::transport::{Channel, Endpoint};

use super::{Offer, Responder, ResponderError, Shape};

/// A late answer is still an offer, so a call is broken off only after this many timeouts.
const TIMEOUTS_OF_GRACE: f64 = 10.0;
/// A server that starts along with its agent is tried at these intervals, for this share of the timeout.
const RETRY: Duration = Duration::from_millis(50);
const SHARE_FOR_STARTING: f64 = 0.25;

pub(super) struct Remote {
    shape: Shape,
    /// Made at the first call, on the solver's own thread.
    connection: Option<(Runtime, ResponderClient<Channel>)>,
}

impl Remote {
    pub fn new(shape: Shape) -> Self {
        Self { shape, connection: None }
    }

    fn connect(&self) -> Result<(Runtime, ResponderClient<Channel>), ResponderError> {
        let address = self
            .shape
            .settings
            .address
            .as_ref()
            .ok_or("it has no address, and none was given by its name")?;
        let uri = if address.starts_with("unix:") { address.clone() } else { format!("http://{address}") };
        let (timeout, started) = (Duration::from_secs_f64(self.shape.settings.timeout), Instant::now());
        let endpoint =
            Endpoint::from_shared(uri)?.connect_timeout(timeout).timeout(timeout.mul_f64(TIMEOUTS_OF_GRACE));
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let channel = loop {
            match runtime.block_on(endpoint.connect()) {
                Ok(channel) => break channel,
                Err(_) if started.elapsed() < timeout.mul_f64(SHARE_FOR_STARTING) => {
                    std::thread::sleep(RETRY)
                }
                Err(_) => return Err(format!("nothing answers at {address}; check that it runs").into()),
            }
        };
        Ok((runtime, ResponderClient::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES)))
    }
}

impl Responder for Remote {
    fn respond(&mut self, prices: &[f64]) -> Result<Offer, ResponderError> {
        let (runtime, mut client) = self.connection.take().map_or_else(|| self.connect(), Ok)?;
        let Shape { agent, resources, settings } = &self.shape;
        let prices = resources.iter().zip(prices).filter(|((_, is_used), _)| *is_used);
        let prices = prices.map(|((name, _), &price)| (name.clone(), price)).collect();
        let answer = runtime.block_on(client.respond(v1::RespondRequest { agent: agent.clone(), prices }));
        self.connection = Some((runtime, client));
        let v1::Offer { cost, usage, values } = answer.map_err(|status| explain(&status))?.into_inner();
        let usage = in_order(usage, resources.iter().map(|resource| &resource.0), "resource")?;
        Ok(Offer::new(cost, usage, in_order(values, settings.variables.iter(), "variable")?))
    }
}

fn in_order<'a>(
    mut given: HashMap<String, f64>,
    names: impl Iterator<Item = &'a String>,
    noun: &str,
) -> Result<Vec<f64>, String> {
    let numbers = names.map(|name| given.remove(name).unwrap_or_default()).collect();
    given.keys().min().map_or(Ok(numbers), |name| Err(format!("it offered `{name}`, which is no {noun}")))
}
