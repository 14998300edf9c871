//! A loopback proxy that records, holds back and cuts the traffic to one daemon.

use std::{
    io::{Read, Write},
    net::{Shutdown, TcpListener, TcpStream},
    sync::{Arc, Condvar, Mutex},
    thread,
};

use super::PATIENCE;

/// Lets a measured amount of traffic through, so that a test decides how far a run gets on any machine.
#[derive(Clone)]
pub struct Valve(Arc<(Mutex<i64>, Condvar)>);

impl Valve {
    pub fn closed() -> Self {
        Self(Arc::default())
    }

    pub fn open(&self) {
        self.allow(i64::MAX);
    }

    pub fn allow(&self, bytes: i64) {
        *self.0.0.lock().unwrap() = bytes;
        self.0.1.notify_all();
    }

    /// Returns once that many bytes have passed.
    pub fn pass(&self, bytes: i64) {
        self.allow(bytes);
        let (budget, changed) = &*self.0;
        let timed_out =
            changed.wait_timeout_while(budget.lock().unwrap(), PATIENCE, |left| *left > 0).unwrap().1;
        assert!(!timed_out.timed_out(), "the traffic has stopped");
    }

    fn take(&self, bytes: usize) {
        let (budget, changed) = &*self.0;
        let mut left = changed.wait_while(budget.lock().unwrap(), |left| *left <= 0).unwrap();
        *left -= bytes as i64;
        if *left <= 0 {
            changed.notify_all();
        }
    }
}

/// One connection: what the caller sent, and what it was sent.
pub type Recording = [Vec<u8>; 2];

#[derive(Default)]
struct State {
    target: Option<String>,
    sockets: Vec<TcpStream>,
    recordings: Vec<Recording>,
    dropped: bool,
}

pub struct Proxy {
    pub address: String,
    state: Arc<Mutex<State>>,
}

impl Proxy {
    /// It hangs up on callers until it is pointed somewhere.
    pub fn new(valve: Option<Valve>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Self { address: listener.local_addr().unwrap().to_string(), state: Arc::default() };
        let shared = proxy.state.clone();
        thread::spawn(move || {
            for caller in listener.incoming().flatten() {
                let mut state = shared.lock().unwrap();
                if state.dropped {
                    return;
                }
                let Some(Ok(daemon)) = state.target.as_ref().map(TcpStream::connect) else { continue };
                let connection = state.recordings.len();
                state.recordings.push(Recording::default());
                for (side, (from, to)) in [(&caller, &daemon), (&daemon, &caller)].into_iter().enumerate() {
                    let (from, to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                    let (shared, valve) = (shared.clone(), valve.clone());
                    thread::spawn(move || {
                        forward(from, to, |bytes| {
                            valve.iter().for_each(|valve| valve.take(bytes.len()));
                            shared.lock().unwrap().recordings[connection][side].extend(bytes);
                        });
                    });
                }
                state.sockets.push(caller);
            }
        });
        proxy
    }

    /// Cuts its connections, and sends later ones to `target`.
    pub fn point_at(&self, target: Option<&str>) {
        let mut state = self.state.lock().unwrap();
        state.target = target.map(str::to_owned);
        state.sockets.drain(..).for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
    }

    pub fn recordings(&self) -> Vec<Recording> {
        self.state.lock().unwrap().recordings.clone()
    }
}

fn forward(mut from: TcpStream, mut to: TcpStream, before: impl Fn(&[u8])) {
    let _ = to.set_nodelay(true);
    let mut buffer = [0; 8192];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        before(&buffer[..length]);
        if to.write_all(&buffer[..length]).is_err() {
            break;
        }
    }
    let _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.point_at(None);
        self.state.lock().unwrap().dropped = true;
        // Wakes the thread that accepts.
        let _ = TcpStream::connect(&self.address);
    }
}
