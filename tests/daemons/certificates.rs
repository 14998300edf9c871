//! Renewal, revocation and expiry under running daemons, and the signatures on the keys of masks.

use std::{
    fs,
    io::{Read, Write},
    net::TcpStream,
    time::{Duration, SystemTime},
};

use haggle_proto::{AgentClient, Credentials, v1};

use crate::support::{Cluster, Daemon, block_on, eventually};

fn certs(cluster: &Cluster, flags: &[&str]) -> String {
    cluster.run(&[&["certs", "net", "--out", "certs"], flags].concat()).success().stdout
}

fn copy_folder(cluster: &Cluster, from: &str, to: &str) {
    fs::create_dir_all(cluster.path(to)).unwrap();
    for name in ["ca.pem", "cert.pem", "key.pem"] {
        fs::copy(cluster.path(from).join(name), cluster.path(to).join(name)).unwrap();
    }
}

fn metric(address: &str, name: &str) -> f64 {
    let (mut socket, mut page) = (TcpStream::connect(address).unwrap(), String::new());
    socket.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    socket.read_to_string(&mut page).unwrap();
    page.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).expect(&page)
}

#[test]
fn a_daemon_warns_of_expiry_and_takes_up_a_renewed_certificate() {
    let cluster = Cluster::new(2, |_| {}).with_tls();
    let key = fs::read(cluster.path("certs/coordinator/key.pem")).unwrap();
    assert!(certs(&cluster, &["--renew", "--days", "29"]).contains("Renewed 4 certificates"));
    let mut daemon = Daemon::start(cluster.coordinator_command().args(["--metrics", "127.0.0.1:0"]));
    let metrics = daemon.read_address("metrics on ");
    let days_left = || {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
        ((metric(&metrics, "haggle_certificate_expiry_timestamp_seconds") - now) / 86400.0).round()
    };
    daemon.await_log("expires soon");
    assert_eq!((days_left(), metric(&metrics, "haggle_certificate_expires_soon")), (29.0, 1.0));

    // Another party's files are no renewal, and must not take the daemon down.
    copy_folder(&cluster, "certs/coordinator", "kept");
    copy_folder(&cluster, "certs/operator", "certs/coordinator");
    daemon.await_log("not of the coordinator");
    cluster.run(&["status", &daemon.address, "--tls-dir", "certs/operator"]).success();

    copy_folder(&cluster, "kept", "certs/coordinator");
    certs(&cluster, &["--renew", "--days", "31"]);
    eventually("the new certificate is in use", || days_left() == 31.0);
    assert_eq!(metric(&metrics, "haggle_certificate_expires_soon"), 0.0);
    assert_eq!(fs::read(cluster.path("certs/coordinator/key.pem")).unwrap(), key);
}

#[test]
fn a_revoked_certificate_loses_its_connections_and_its_successor_takes_over() {
    let mut cluster = Cluster::new(3, |_| {}).with_tls();
    copy_folder(&cluster, "certs/operator", "older");
    certs(&cluster, &["--renew"]);
    copy_folder(&cluster, "certs/operator", "stolen");
    cluster.start_all();
    cluster.check_joined_plan(1);

    let address = cluster.agent(0).address.clone();
    block_on(async {
        let stolen = Credentials::read_folder(&cluster.path("stolen")).unwrap();
        let thief = AgentClient::connect(&address, Some(&stolen)).await.unwrap();
        thief.state().await.unwrap();
        assert!(certs(&cluster, &["--revoke", "operator"]).contains("Revoked 2 certificates"));
        cluster.agent(0).await_log("took up the changed TLS files");
        thief.state().await.unwrap_err();
    });

    // The second list must keep what the first one held.
    certs(&cluster, &["--revoke", "shop1"]);
    for daemon in cluster.agents.iter().chain([&cluster.coordinator]).flatten() {
        let answers = |folder| cluster.run(&["health", &daemon.address, "--tls-dir", folder]).code == Some(0);
        eventually("the daemon has its new files", || answers("certs/agents/shop1") && !answers("stolen"));
        assert!(!answers("older"));
        daemon.await_log("Revoked");
    }
    eventually("the next run starts", || cluster.next_run(None).code == Some(0));
    cluster.check_joined_plan(2);
}

#[test]
fn a_caller_hangs_up_on_a_daemon_whose_certificate_is_revoked() {
    let cluster = Cluster::new(2, |_| {}).with_tls();
    copy_folder(&cluster, "certs/agents/shop0", "stolen");
    let thief = Daemon::start(cluster.agent_command(0).args(["--tls-dir", "stolen"]));
    let operator = cluster.credentials("operator");
    block_on(async {
        let client = AgentClient::connect(&thief.address, Some(&operator)).await.unwrap();
        client.state().await.unwrap();
        certs(&cluster, &["--revoke", "agents/shop0"]);
        assert!(operator.reload().unwrap() && !operator.reload().unwrap());
        client.state().await.unwrap_err();
    });
    cluster.run(&["health", &thief.address, "--tls-dir", "certs/operator"]).assert_fails(1, "Revoked");
    let list = ["--tls-dir", "stolen", "--tls-crl", "certs/authority/crl.pem"];
    cluster.run(&[&["health", &thief.address], &list[..]].concat()).assert_fails(2, "Revoked");
}

/// The party makes its key in its own folder, and the authority sees only the request.
fn request(cluster: &Cluster, party: &str, folder: &str) -> String {
    cluster.run(&["certs", "--request", party, "--out", folder]).success();
    format!("{folder}/request.pem")
}

fn hand_over(cluster: &Cluster, party: &str, folder: &str) -> Credentials {
    assert!(!cluster.path(&format!("certs/{party}/key.pem")).exists());
    for file in fs::read_dir(cluster.path("certs").join(party)).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), cluster.path(folder).join(file.file_name())).unwrap();
    }
    Credentials::read_folder(&cluster.path(folder)).unwrap()
}

#[test]
fn an_owner_keeps_its_key_through_signing_renewal_and_revocation() {
    let cluster = Cluster::new(3, |_| {});
    certs(&cluster, &["--sign", "shop0", &request(&cluster, "shop0", "own")]);
    let host = request(&cluster, "hosts/mall", "mall");
    certs(&cluster, &["--sign", "hosts/mall", &host, "--for-host", "mall=shop[12]"]);
    assert!(!cluster.path("certs/agents/shop1").exists());
    certs(&cluster, &[]);
    let owner = hand_over(&cluster, "agents/shop0", "own");
    let daemon = Daemon::start(cluster.agent_command(0).args(["--tls-dir", "own"]));
    cluster.run(&["status", &daemon.address, "--tls-dir", "certs/operator"]).success();

    // The authority needs neither a key nor a folder that it has handed over.
    fs::rename(cluster.path("certs/agents/shop1"), cluster.path("shop1")).unwrap();
    fs::remove_dir_all(cluster.path("certs/hosts")).unwrap();
    assert!(certs(&cluster, &["--renew", "--days", "900"]).contains("Renewed 6"));
    let renewed = [("agents/shop0", "own"), ("agents/shop1", "shop1"), ("hosts/mall", "mall")]
        .map(|(party, folder)| hand_over(&cluster, party, folder));
    assert!(renewed.iter().all(|one| one.expiry() > owner.expiry() + Duration::from_secs(70 * 86400)));
    assert!(renewed[2].identity().holds("shop2") && !renewed[2].identity().holds("shop0"));

    certs(&cluster, &["--revoke", "shop0", "--renew"]);
    assert!(!cluster.path("certs/agents/shop0/cert.pem").exists());
    let sign = ["certs", "net", "--out", "certs", "--sign", "shop0", "own/request.pem"];
    cluster.run(&sign).assert_fails(2, "revoked");
    certs(&cluster, &["--sign", "shop0", &request(&cluster, "shop0", "anew")]);
    hand_over(&cluster, "agents/shop0", "anew");
}

#[test]
fn a_request_is_signed_only_for_the_party_that_it_names() {
    let cluster = Cluster::new(2, |_| {}).with_tls();
    let sign = |party, file| cluster.run(&["certs", "net", "--out", "certs", "--sign", party, file]);
    let file = request(&cluster, "shop0", "own");
    sign("coordinator", &file).assert_fails(2, "a request for \"shop0\"");
    sign("shop9", &file).assert_fails(2, "network.toml");
    sign("hosts/mall", &file).assert_fails(2, "--for-host");
    sign("shop0", "own/key.pem").assert_fails(2, "no signing request");
    sign("shop0", &file).assert_fails(2, "another key");

    // The second line of its base64 lies within the public key.
    let mut lines: Vec<String> =
        fs::read_to_string(cluster.path(&file)).unwrap().lines().map(Into::into).collect();
    let other = if lines[2].ends_with('A') { "B" } else { "A" };
    lines[2].replace_range(63.., other);
    fs::write(cluster.path("changed.pem"), lines.join("\n")).unwrap();
    sign("shop0", "changed.pem").assert_fails(2, "has not signed it");

    certs(&cluster, &["--revoke", "shop0", "--sign", "shop0", &file]);
    hand_over(&cluster, "agents/shop0", "own");
}

#[test]
fn a_list_that_would_revoke_nothing_is_refused() {
    let cluster = Cluster::new(2, |_| {}).with_tls();
    cluster.run(&["certs", "net", "--out", "certs", "--revoke", "shop9"]).assert_fails(2, "\"shop9\"");
    let namesake = Cluster::new(2, |_| {}).with_tls();
    let stranger = Cluster::new(2, |network| network.name = "other".into()).with_tls();
    let list_of = |cluster: &Cluster| {
        certs(cluster, &["--revoke", "shop1"]);
        fs::read_to_string(cluster.path("certs/authority/crl.pem")).unwrap()
    };
    let (path, own) = (cluster.path("certs/operator/crl.pem"), list_of(&cluster));
    let cases = [
        (list_of(&namesake), "not a valid list"),
        (list_of(&stranger), "another authority"),
        (own[..own.len() / 2].to_owned(), "no revocation list"),
        (String::new(), "no revocation list"),
    ];
    for (text, cause) in cases {
        fs::write(&path, text).unwrap();
        let error = Credentials::read_folder(path.parent().unwrap()).err().unwrap().to_string();
        assert!(error.contains("crl.pem") && error.contains(cause), "{error}");
    }
    fs::write(&path, format!("\u{feff}{}", own.replace('\n', "\r\n"))).unwrap();
    assert!(cluster.credentials("operator").expiry() > SystemTime::now() + Duration::from_secs(800 * 86400));
    let absent = ["--tls-dir", "certs/operator", "--tls-crl", "none.pem"];
    cluster.run(&[&["health", &cluster.nowhere.address], &absent[..]].concat()).assert_fails(2, "none.pem");
}

#[test]
fn a_signed_key_holds_for_one_agent_network_and_run_until_it_is_revoked() {
    let (cluster, namesake) = (Cluster::new(2, |_| {}).with_tls(), Cluster::new(2, |_| {}).with_tls());
    let run = v1::Run { network: "shops".into(), number: 3, id: 77, ..Default::default() };
    let sign = |cluster: &Cluster, party| cluster.credentials(party).signer(&run).sign(b"key");
    let (proof, partner) = (sign(&cluster, "agents/shop0"), cluster.credentials("agents/shop1"));
    let check = |agent, statement: &[u8], proof: &[u8]| partner.signer(&run).verify(agent, statement, proof);
    check("shop0", b"key", &proof).unwrap();
    check("shop0", b"another key", &proof).unwrap_err();
    check("shop1", b"key", &proof).unwrap_err();
    check("operator", b"key", &sign(&cluster, "operator")).unwrap_err();
    check("shop0", b"key", &sign(&namesake, "agents/shop0")).unwrap_err();
    assert!((0..proof.len()).all(|cut| check("shop0", b"key", &proof[..cut]).is_err()));
    let others = [
        v1::Run { network: "other".into(), ..run.clone() },
        v1::Run { number: 4, ..run.clone() },
        v1::Run { id: 78, ..run.clone() },
    ];
    assert!(others.iter().all(|other| partner.signer(other).verify("shop0", b"key", &proof).is_err()));

    // A list counts even while the certificate beside it is half renewed.
    certs(&cluster, &["--revoke", "shop0"]);
    fs::write(cluster.path("certs/agents/shop1/cert.pem"), "").unwrap();
    partner.reload().unwrap_err();
    assert!(check("shop0", b"key", &proof).unwrap_err().contains("Revoked"));
}

#[test]
fn a_hosts_certificate_stands_for_the_agents_that_it_lists() {
    let cluster = Cluster::new(4, |_| {}).with_tls();
    cluster.run(&["certs", "net", "--out", "certs", "--for-host", "mall=car*"]).assert_fails(2, "car*");
    assert!(certs(&cluster, &["--for-host", "mall=shop[1-3]"]).contains("3 agents"));
    assert!(certs(&cluster, &["--renew"]).contains("Renewed 7"));
    let (host, partner) = (cluster.credentials("hosts/mall"), cluster.credentials("agents/shop0"));
    assert_eq!([0, 1, 2, 3].map(|shop| host.identity().holds(cluster.name(shop))), [false, true, true, true]);

    let run = v1::Run::default();
    let proof = host.signer(&run).sign(b"key");
    partner.signer(&run).verify("shop2", b"key", &proof).unwrap();
    assert!(partner.signer(&run).verify("shop0", b"key", &proof).unwrap_err().contains("host \"mall\""));

    certs(&cluster, &["--for-host", "mall=shop[12]"]);
    assert!(host.reload().unwrap_err().to_string().contains("restart"));
    assert!(certs(&cluster, &["--revoke", "hosts/mall"]).contains("Revoked 3"));
    partner.reload().unwrap();
    assert!(partner.signer(&run).verify("shop2", b"key", &proof).unwrap_err().contains("Revoked"));
}
