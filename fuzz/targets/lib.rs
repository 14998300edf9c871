//! What the fuzz targets share.

use std::path::Path;

use haggle_model::{AgentModel, Decomposition, Model, Resource, Sense, split, split_by_detection};

/// The model that the .dec and solution seeds describe.
pub fn sample_model() -> Model {
    Model::parse(include_bytes!("../seeds/lp/sample.lp"), Path::new("sample.lp")).unwrap()
}

/// A model that is accepted must hold together, survive being written, and split.
pub fn check_model(bytes: &[u8], file_name: &str) {
    let file_name = Path::new(file_name);
    let Ok(model) = Model::parse(bytes, file_name) else { return };
    assert!(model.variables.iter().all(|v| v.cost.is_finite() && !v.lower.is_nan() && !v.upper.is_nan()));
    for row in &model.rows {
        assert!(row.terms.is_sorted_by(|one, other| one.0 < other.0));
        assert!(row.terms.iter().all(|&(_, value)| value.is_finite() && value != 0.0));
    }
    if let Ok(mps) = model.to_mps() {
        let mut read_back = Model::parse(mps.as_bytes(), file_name).unwrap();
        // One side of a ranged row is a sum, which may round.
        let close = |one: f64, other: f64| one == other || one == other.next_up() || one == other.next_down();
        for (row, original) in read_back.rows.iter_mut().zip(&model.rows) {
            assert!(close(row.lower, original.lower) && close(row.upper, original.upper));
            (row.lower, row.upper) = (original.lower, original.upper);
        }
        assert_eq!(read_back, model);
    }
    let resources = [Resource { name: "power".into(), lower: f64::NEG_INFINITY, upper: 1.0 }];
    let _ = AgentModel::parse(bytes, file_name, "agent", Sense::Minimize, &resources);
    if let Ok(problem) = split_by_detection(model.clone(), &[]) {
        let whole = problem.to_model();
        assert!(whole.variables.len() >= model.variables.len());
        assert!(whole.rows.iter().flat_map(|row| &row.terms).all(|term| term.0 < whole.variables.len()));
    }
    if let Ok(problem) = split(model, &Decomposition::Single) {
        assert_eq!(problem.models.len(), 1);
    }
}
