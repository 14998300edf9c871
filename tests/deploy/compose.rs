//! What `haggle deploy compose` writes and refuses. These need no Docker.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};

use crate::support::{Folder, source};

const IMAGE: [&str; 2] = ["--image", "haggle"];

#[test]
#[cfg(target_os = "linux")]
fn the_image_has_the_runtime_stage_of_the_build_from_source() {
    let folder = Folder::new(&["a", "b"], |_| {});
    folder.deploy("compose", &[]).success();
    let from_source = fs::read_to_string(source("deploy/Dockerfile")).unwrap();
    let runtime = &from_source[from_source.rfind("\nFROM ").unwrap()..];
    assert!(runtime.contains("ENTRYPOINT") && folder.read("image/Dockerfile").ends_with(runtime));
}

#[test]
fn a_second_deployment_keeps_keys_and_adds_members() {
    let (folder, larger) = (Folder::new(&["a", "b"], |_| {}), Folder::new(&["c", "a", "b"], |_| {}));
    folder.deploy("compose", &IMAGE).success();
    let key = folder.read("certs/agents/a/key.pem");
    for file in ["network.toml", "agents/c.mps"] {
        fs::copy(larger.path(file), folder.path(file)).unwrap();
    }
    folder.deploy("compose", &IMAGE).success();
    assert_eq!(folder.read("certs/agents/a/key.pem"), key);
    assert!(folder.read("compose.yaml").contains("\n  agent-c:\n"));
    assert_eq!(folder.path("certs/agents/c/key.pem").metadata().unwrap().mode() & 0o777, 0o600);

    // With every certificate in place, the authority can be kept elsewhere.
    fs::remove_dir_all(folder.path("certs/authority")).unwrap();
    folder.deploy("compose", &IMAGE).success();
}

#[test]
fn a_users_own_files_are_never_replaced() {
    let cases = [
        ("compose", "compose.yaml"),
        ("compose", "image/photo"),
        ("systemd", "systemd/notes"),
        ("kubernetes", "kubernetes/mine.yaml"),
    ];
    for (platform, file) in cases {
        let folder = Folder::new(&["a"], |_| {});
        fs::create_dir_all(folder.path(file).parent().unwrap()).unwrap();
        fs::write(folder.path(file), "mine").unwrap();
        assert_eq!(folder.deploy(platform, &[]).code, Some(2));
        assert_eq!(folder.read(file), "mine");
    }
}

#[test]
fn what_could_not_start_is_refused_before_anything_is_written() {
    let folder = Folder::new(&["a", "b"], |_| {});
    folder.deploy("compose", &["--port", "65534"]).assert_fails(2, "65535");
    folder.deploy("compose", &["--port", "7478", "--dashboard"]).assert_fails(2, "gives 7480 to a daemon");
    folder.deploy("compose", &["--user", "nobody"]).assert_fails(2, "1000:1000");
    fs::set_permissions(folder.path("agents/b.mps"), Permissions::from_mode(0o600)).unwrap();
    folder.deploy("compose", &["--user", "4242:4242"]).assert_fails(2, "may not read");
    fs::write(folder.path("agents/b.mps"), "NAME cut\nROWS\n").unwrap();
    folder.deploy("compose", &[]).assert_fails(2, "b.mps");
    folder.deploy("systemd", &[]).assert_fails(2, "b.mps");
    fs::remove_file(folder.path("agents/b.mps")).unwrap();
    folder.deploy("compose", &[]).assert_fails(2, "has no model");
    fs::remove_file(folder.path("network.toml")).unwrap();
    folder.deploy("compose", &[]).assert_fails(2, "haggle split");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 1);
}
