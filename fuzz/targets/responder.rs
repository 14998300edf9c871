#![no_main]

use std::path::Path;

use haggle_model::{AgentModel, Resource, Sense};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let resources = [Resource { name: "power".into(), lower: f64::NEG_INFINITY, upper: 1.0 }];
    if let Ok(agent) = AgentModel::parse(bytes, Path::new("a.responder"), "a", Sense::Minimize, &resources) {
        assert_eq!(agent.model.responder().unwrap().model(Sense::Minimize, &resources).unwrap(), agent);
    }
});
