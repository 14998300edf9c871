//! Outside tools, and network folders to deploy.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use haggle_model::{Model, Problem, SolutionFile, Topology, generate::Shipments};
use serde_json::json;
use tempfile::TempDir;

use crate::daemons::{Finished, haggle};

/// Names that would be syntax, or one name, if a deployment took them as they are.
pub const AWKWARD_NAMES: [&str; 12] = [
    "car_1",
    "Car_1",
    "car-1",
    "coordinator",
    "no",
    "-x: [1, 2] #",
    "$HOME ${PATH:?} $$ $(id) `id`",
    "%i %% 'a\" \\",
    "../../up",
    "{{service}}",
    " é\u{2028}車🚗 ",
    "a-very-long-name-that-goes-on-well-past-the-sixty-three-characters-of-a-host-name",
];

pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn run(command: &mut Command) -> Finished {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Finished { code: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

pub fn docker(args: &[&str]) -> Finished {
    run(Command::new("docker").args(args))
}

pub fn works(words: &[&str]) -> bool {
    Command::new(words[0]).args(&words[1..]).output().is_ok_and(|output| output.status.success())
}

/// True if the test must be skipped for want of `tool`. In CI that is a failure.
pub fn lacks(tool: &str, is_present: bool) -> bool {
    if !is_present {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "CI may not skip this test: it needs {tool}");
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        // The test runner would hide `eprintln!`.
        let _ = writeln!(std::io::stderr(), "SKIPPED {test}: it needs {tool}");
    }
    !is_present
}

/// The containers run this very binary, so it must be one for Linux.
pub fn lacks_docker() -> bool {
    lacks("a Docker engine on Linux", cfg!(target_os = "linux") && works(&["docker", "info"]))
}

/// The words that start Compose, or none if the test must be skipped.
pub fn compose_program() -> Option<&'static [&'static str]> {
    let programs: [&[&str]; 2] = [&["docker", "compose"], &["docker-compose"]];
    let found = programs.into_iter().find(|words| works(&[words, &["version"][..]].concat()));
    found.filter(|_| cfg!(target_os = "linux")).or_else(|| {
        lacks("Docker Compose on Linux", false);
        None
    })
}

/// A network folder in a temporary place.
pub struct Folder {
    pub whole: Model,
    home: TempDir,
}

impl Folder {
    /// One customer for each name, on a ring.
    pub fn new(names: &[&str], adjust: impl FnOnce(&mut Problem)) -> Self {
        let mut problem = Shipments::new(names.len(), 1).problem().unwrap();
        let network = &mut problem.network;
        network.agents = names.iter().map(|&name| name.to_owned()).collect();
        network.graph = "ring".parse::<Topology>().unwrap().graph(&network.agents, 0).unwrap();
        adjust(&mut problem);
        Self::of(problem)
    }

    pub fn of(problem: Problem) -> Self {
        let folder = Self { whole: problem.to_model(), home: TempDir::with_prefix("haggle test $").unwrap() };
        problem.write_folder(&folder.path("")).unwrap();
        folder
    }

    pub fn path(&self, inner: &str) -> PathBuf {
        self.home.path().join(inner)
    }

    pub fn read(&self, inner: &str) -> String {
        fs::read_to_string(self.path(inner)).unwrap()
    }

    /// Waits for the end of a run in these containers, and checks their parts together against the whole model.
    pub fn check_plan(&self, containers: &[String], run: u64) -> f64 {
        self.check_plan_through(containers, run, |container, words| {
            docker(&[&["exec", container], words].concat())
        })
    }

    /// The same, where `exec` runs a command in a container.
    pub fn check_plan_through(
        &self,
        containers: &[String],
        run: u64,
        exec: impl Fn(&str, &[&str]) -> Finished,
    ) -> f64 {
        let (mut joined, mut plans) = (String::new(), BTreeSet::new());
        for container in containers {
            let status = ["haggle", "status", "localhost:7401", "--run", &run.to_string()];
            let state = exec(container, &[&status[..], &["--json"]].concat()).json();
            assert!(state["last_plan"]["run"] == run && state["missing"] == json!([]), "{state}");
            plans.insert((state["last_plan"].to_string(), state["objective"].to_string()));
            let solution =
                exec(container, &[&status[..], &["--solution", "/dev/stdout"]].concat()).success().stdout;
            SolutionFile::parse(&solution, &self.whole).expect("the output is a solution file and no more");
            joined += &solution[solution.find('\n').unwrap()..];
        }
        assert_eq!(plans.len(), 1, "{plans:?}");
        let values = SolutionFile::parse(&joined, &self.whole).unwrap().values;
        let values: Vec<f64> = values.into_iter().collect::<Option<_>>().expect("a value for every variable");
        assert_eq!(self.whole.violations(&values, 1e-6), []);
        let claimed: f64 = plans.first().unwrap().1.parse().unwrap();
        assert!((claimed - self.whole.objective_value(&values)).abs() < 1e-6);
        claimed
    }

    pub fn deploy(&self, platform: &str, flags: &[&str]) -> Finished {
        run(haggle(self.home.path(), ["deploy", platform, "."]).args(flags))
    }
}

/// Runs its function when dropped, also after a failure.
pub struct Cleanup<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for Cleanup<F> {
    fn drop(&mut self) {
        self.0();
    }
}
