//! Signs the keys of masks with an agent's certificate.

use std::sync::Arc;

use haggle_negotiation::Signer;
use prost::Message;
use tokio_rustls::rustls::pki_types::CertificateDer;

use crate::{Credentials, Identity, trust::provider, v1};

/// Starts all that is signed. It is longer than the 32 bytes that a caller can choose at the start of
/// what the same key signs in a TLS 1.2 handshake.
const PURPOSE: &[u8] = b"haggle: the public key of an agent's masks, version 1";

#[derive(Message)]
struct Signed {
    #[prost(string, tag = "1")]
    network: String,
    #[prost(uint64, tag = "2")]
    run: u64,
    #[prost(fixed64, tag = "3")]
    run_id: u64,
    #[prost(bytes = "vec", tag = "4")]
    statement: Vec<u8>,
}

/// It carries the certificate, since partners that are not neighbours have never seen it.
#[derive(Message)]
struct Proof {
    #[prost(bytes = "vec", tag = "1")]
    signature: Vec<u8>,
    #[prost(bytes = "vec", repeated, tag = "2")]
    chain: Vec<Vec<u8>>,
}

struct RunSigner {
    credentials: Credentials,
    network: String,
    run: u64,
    run_id: u64,
}

impl Credentials {
    /// Signs as this party and checks other agents' proofs, which hold in this run only.
    pub fn signer(&self, run: &v1::Run) -> Arc<dyn Signer> {
        let (credentials, network) = (self.clone(), run.network.clone());
        Arc::new(RunSigner { credentials, network, run: run.number, run_id: run.id })
    }
}

impl RunSigner {
    fn message(&self, statement: &[u8]) -> Vec<u8> {
        let (network, statement) = (self.network.clone(), statement.to_vec());
        [PURPOSE, &Signed { network, run: self.run, run_id: self.run_id, statement }.encode_to_vec()].concat()
    }
}

impl Signer for RunSigner {
    fn sign(&self, statement: &[u8]) -> Vec<u8> {
        let trust = self.credentials.trust();
        let key = trust.key.choose_scheme(&provider().signature_verification_algorithms.supported_schemes());
        // A key that cannot sign cannot shake hands either. Partners refuse the empty signature.
        let signature = key.and_then(|key| key.sign(&self.message(statement)).ok()).unwrap_or_default();
        Proof { signature, chain: trust.chain.iter().map(|link| link.to_vec()).collect() }.encode_to_vec()
    }

    fn verify(&self, agent: &str, statement: &[u8], proof: &[u8]) -> Result<(), String> {
        let Proof { signature, chain } = Proof::decode(proof).map_err(|_| "its proof is unreadable")?;
        let chain: Vec<CertificateDer> = chain.into_iter().map(Into::into).collect();
        self.credentials.trust().check_caller(&chain).map_err(|error| error.to_string())?;
        Identity::check(&chain[0], &[Identity::Agent(agent.to_owned())])?;
        let certificate = webpki::EndEntityCert::try_from(&chain[0]).map_err(|error| error.to_string())?;
        let (message, algorithms) =
            (self.message(statement), provider().signature_verification_algorithms.all);
        let holds = algorithms
            .iter()
            .any(|&algorithm| certificate.verify_signature(algorithm, &message, &signature).is_ok());
        if holds {
            Ok(())
        } else {
            Err("the signature is not for this key, network, run and epoch".to_owned())
        }
    }
}
