//! What an agent makes of a neighbour that sends nonsense.

use haggle_proto::v1::{self, frame::Body};

use crate::support::{Cluster, block_on, hello, narrow_channel, open_stream};

fn frame(body: Body) -> v1::Frame {
    v1::Frame { body: Some(body), ..v1::Frame::default() }
}

fn prices(reals: Vec<f64>) -> v1::Data {
    v1::Data { topic: v1::Topic::Prices.into(), reals, ..v1::Data::default() }
}

#[test]
fn malformed_frames_are_refused_with_a_reason_and_the_run_goes_on() {
    let mut cluster = Cluster::new(2, |_| {});
    cluster.start_coordinator(&[]);
    cluster.start_agent(1);
    let ended =
        v1::Summary { status: v1::Status::Solved.into(), bound: Some(f64::INFINITY), ..Default::default() };
    let cases = [
        (frame(Body::Data(prices(vec![1.0; 2]))), "2 numbers where 3 belong"),
        (frame(Body::Data(prices(vec![1.0, f64::NAN, 1.0]))), "NaN, infinite or out of range"),
        (frame(Body::Data(prices(vec![1.0; 100_000]))), "it holds 100000 numbers"),
        (frame(Body::Data(v1::Data { words: vec![0; 17], ..prices(vec![]) })), "not 16 bytes each"),
        (frame(Body::Data(v1::Data { topic: 99, ..prices(vec![]) })), "its topic is unknown"),
        (frame(Body::Ended(Box::new(ended))), "NaN or infinite"),
        (v1::Frame::default(), "it has no body"),
        (frame(Body::Data(prices(vec![1.0; 1_000_000]))), "it is oversized"),
    ];
    block_on(async {
        let agent = cluster.agent(1);
        let (frames, _answers) =
            open_stream(narrow_channel(&agent.address).await, &hello(&cluster, 0, 1)).await.unwrap();
        for (frame, reason) in cases {
            frames.send(frame).await.unwrap();
            agent.await_log(reason);
        }
    });
    assert_eq!(cluster.state(1)["status"], "running");
    cluster.start_agent(0);
    cluster.check_joined_plan(1);
}

#[test]
fn a_neighbour_that_asks_and_never_reads_loses_its_stream() {
    let mut cluster = Cluster::solved(2);
    cluster.agents[0] = None;
    block_on(async {
        let agent = cluster.agent(1);
        let (frames, _unread) =
            open_stream(narrow_channel(&agent.address).await, &hello(&cluster, 0, 1)).await.unwrap();
        while !agent.log().contains("closing a stream that nobody reads") {
            for _ in 0..500 {
                let _ = frames.send(frame(Body::Resume(v1::Resume {}))).await;
            }
            tokio::task::yield_now().await;
        }
    });
    cluster.start_agent(0);
    cluster.check_joined_plan(1);
}
