"""Under TLS the clients check what the command checks."""

import shutil
import subprocess
from pathlib import Path

import pytest
import shops

import haggle
from haggle._command import binary


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    models = {name: shops.in_pulp((2, 1)) for name in ("mill", "kiln")}
    haggle.write_network("net", models, {"grid_0": 8, "grid_1": 6})


def certs(*flags):
    subprocess.run([binary(), "certs", "net", "--out", "certs", *flags], check=True)


@pytest.fixture
def start_agent(network, start_daemon):
    def start(name, tls_dir):
        _, coordinator = start_daemon("coordinator", "--network", "net", "--tls-dir", "certs/coordinator")
        files = ["--model", f"net/agents/{name}.mps", "--data-dir", name, "--tls-dir", tls_dir]
        return start_daemon("agent", "--name", name, "--coordinator", coordinator, *files)[1]

    return start


def test_no_model_goes_to_a_revoked_daemon_not_even_on_an_open_connection(start_agent):
    certs()
    shutil.copytree("certs/agents/mill", "stolen")
    thief = start_agent("mill", "stolen")
    with haggle.Party(thief, tls_dir="certs/agents/mill") as early:
        assert early.state()["name"] == "mill"
        certs("--revoke", "mill")
        with haggle.Party(thief, tls_dir="certs/agents/mill") as late:
            for party in early, late:
                with pytest.raises(haggle.DaemonError, match="Revoked"):
                    party.send(shops.in_pulp((7, 7)))
    shutil.copy("certs/authority/crl.pem", "stolen")
    with pytest.raises(haggle.InputError, match="cert.pem.*Revoked"):
        haggle.Party(thief, tls_dir="stolen")


def test_only_the_member_that_was_meant_may_answer(start_agent):
    certs("--for-host", "works=mill")
    kiln = start_agent("kiln", "certs/agents/kiln")
    for folder, name in ("agents/mill", None), ("hosts/works", None), ("operator", "mill"):
        with haggle.Party(kiln, tls_dir=f"certs/{folder}", name=name) as party:
            with pytest.raises(haggle.DaemonError, match='certificate of agent "kiln", not of') as caught:
                party.state()
            assert caught.value.code == "PERMISSION_DENIED"
    with pytest.raises(haggle.DaemonError, match="not of the coordinator"):
        haggle.Operator(kiln, tls_dir="certs/operator").roster()
    with haggle.Party(kiln, tls_dir="certs/operator") as party:
        assert party.state()["name"] == "kiln"
        with pytest.raises(haggle.DaemonError, match="the model is not sent"):
            party.send(shops.in_pulp((7, 7)))
        socket = Path(party._connection.tunnel.socket)
        assert socket.parent.stat().st_mode & 0o777 == 0o700
    assert not socket.parent.exists()


def openssl(words):
    subprocess.run(["openssl", *words.split()], check=True, capture_output=True)


def test_certificates_of_ones_own_making_need_no_host_name(start_agent):
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-384 -nodes"
    openssl(f"req -x509 {key} -subj /CN=street -keyout ca.key -out ca.pem")
    Path("uses").write_text("extendedKeyUsage=serverAuth,clientAuth")
    for name in "coordinator", "mill":
        folder = Path("certs", name)
        folder.mkdir(parents=True)
        shutil.copy("ca.pem", folder)
        openssl(f"req {key} -subj /CN={name} -keyout {folder}/key.pem -out request")
        openssl(
            f"x509 -req -in request -CA ca.pem -CAkey ca.key -CAcreateserial -extfile uses -out {folder}/cert.pem"
        )
    with haggle.Party(start_agent("mill", "certs/mill"), tls_dir="certs/mill") as party:
        assert party.state()["name"] == "mill"


def test_a_request_from_openssl_is_signed(start_agent):
    Path("own").mkdir()
    openssl("req -newkey rsa:2048 -nodes -subj /OU=haggle-operator/CN=mill -keyout own/key.pem -out request")
    certs("--sign", "mill", "request")
    certs()
    shutil.copytree("certs/agents/mill", "own", dirs_exist_ok=True)
    with haggle.Party(start_agent("mill", "own"), tls_dir="own") as party:
        assert party.state()["name"] == "mill"
