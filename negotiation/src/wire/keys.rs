//! The key pair that an agent makes for one epoch, and the signed card on which it hands out the public half.

use ring::hkdf::{HKDF_SHA256, Salt};
use x25519_dalek::{PublicKey, StaticSecret};

/// Ties the keys of masks to the agents that made them, so that whoever passes a key on cannot put
/// its own in its place. One signer serves one run: its proofs must hold in no other run or network.
pub trait Signer: Send + Sync {
    /// A proof that this agent made `statement`.
    fn sign(&self, statement: &[u8]) -> Vec<u8>;

    /// Checks that `proof` comes from the agent of this name, or says why not.
    fn verify(&self, agent: &str, statement: &[u8], proof: &[u8]) -> Result<(), String>;
}

/// A process's public key for one epoch.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Card {
    /// The position of the agent that made it.
    pub owner: usize,
    /// How many agents the process holds.
    pub agents: usize,
    pub key: [u8; 32],
    pub proof: Vec<u8>,
}

impl Card {
    /// What the owner signs.
    pub fn statement(&self, epoch: u64) -> Vec<u8> {
        let numbers = [epoch, self.owner as u64, self.agents as u64].map(u64::to_le_bytes);
        [numbers.as_flattened(), &self.key].concat()
    }

    /// Appends a word each for the owner, the agents and the proof's length in bytes, two for the key, and the proof.
    pub fn write(&self, words: &mut Vec<i128>) {
        words.extend([self.owner as i128, self.agents as i128, self.proof.len() as i128]);
        words.extend(self.key.chunks(WORD_BYTES).chain(self.proof.chunks(WORD_BYTES)).map(|bytes| {
            let mut word = [0; WORD_BYTES];
            word[..bytes.len()].copy_from_slice(bytes);
            i128::from_le_bytes(word)
        }));
    }

    /// Takes one card off the front of `words`. None if there is no whole card of one of the `agents`.
    pub fn read(words: &mut &[i128], agents: usize) -> Option<Self> {
        let bytes = |words: &[i128]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
        let &[owner, held, length, key_low, key_high] = words.split_off(..5)? else { return None };
        let length = usize::try_from(length).ok()?;
        let mut proof = bytes(words.split_off(..length.div_ceil(WORD_BYTES))?);
        proof.truncate(length);
        let owner = usize::try_from(owner).ok().filter(|&owner| owner < agents)?;
        let agents = usize::try_from(held).ok().filter(|held| (1..=agents).contains(held))?;
        Some(Self { owner, agents, key: bytes(&[key_low, key_high]).try_into().ok()?, proof })
    }
}

const WORD_BYTES: usize = size_of::<i128>();

/// An X25519 key pair.
pub(super) struct KeyPair {
    private: StaticSecret,
    pub public: [u8; 32],
}

impl KeyPair {
    /// Each epoch has its own pair, so that no mask is ever used for two sums.
    pub fn new(secret: &[u8; 32], owner: usize, epoch: u64) -> Self {
        let purpose = [b"haggle key pair", &(owner as u64).to_le_bytes()[..], &epoch.to_le_bytes()];
        let private = StaticSecret::from(derive_key(secret, &purpose));
        Self { public: PublicKey::from(&private).to_bytes(), private }
    }

    /// The key that only this pair's owner and the owner of `theirs` can compute.
    pub fn shared_key(&self, theirs: [u8; 32]) -> [u8; 32] {
        let shared = self.private.diffie_hellman(&theirs.into());
        derive_key(shared.as_bytes(), &[b"haggle masks", &self.public.min(theirs), &self.public.max(theirs)])
    }
}

/// HKDF with SHA-256.
pub(crate) fn derive_key(secret: &[u8], purpose: &[&[u8]]) -> [u8; 32] {
    let mut key = [0; 32];
    let extracted = Salt::new(HKDF_SHA256, &[]).extract(secret);
    let filled = extracted.expand(purpose, HKDF_SHA256).and_then(|expanded| expanded.fill(&mut key));
    filled.expect("SHA-256 gives 32 bytes");
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_agents_share_a_key_that_changes_with_the_epoch() {
        let [first, second] = [1, 2].map(|epoch| {
            let (one, other) = (KeyPair::new(&[1; 32], 0, epoch), KeyPair::new(&[2; 32], 1, epoch));
            assert_eq!(one.shared_key(other.public), other.shared_key(one.public));
            one.shared_key(other.public)
        });
        assert_ne!(first, second);
    }

    #[test]
    fn a_card_is_read_whole_or_not_at_all() {
        for length in [0, 1, 16, 41] {
            let card = Card { owner: 3, agents: 2, key: [0xfe; 32], proof: (0..length).collect() };
            let mut words = Vec::new();
            card.write(&mut words);
            assert_eq!(Card::read(&mut &words[..], 4), Some(card));
            assert_eq!(Card::read(&mut &words[..], 3), None);
            assert!((0..words.len()).all(|cut| Card::read(&mut &words[..cut], 4).is_none()));
            for absurd in [-1, u64::MAX.into(), i128::MAX] {
                words[2] = absurd;
                assert_eq!(Card::read(&mut &words[..], 4), None);
            }
        }
    }
}
