//! The run's secret. It admits workers, and it is the seed of the coordinator's certificate.
//!
//! Both ends derive the same key pair from it, so TLS needs no certificate to be made, copied or renewed.

use std::io::{self, Write};
use std::path::Path;
use std::{fmt, fs};

use serde::{Deserialize, Serialize};

use crate::AccessError;

/// The name in the derived certificate, which clients expect whatever address they dial.
pub(crate) const CERTIFICATE_NAME: &str = "inforce-coordinator";

/// Anyone who connects sees the derived certificate and can try guesses against it, so a short secret is unsafe.
const MIN_LENGTH: usize = 32;

/// What precedes the 32-byte seed in an Ed25519 private key (RFC 8410, section 7).
const ED25519_PKCS8_PREFIX: [u8; 16] =
    [0x30, 0x2e, 0x02, 0x01, 0x00, 0x30, 0x05, 0x06, 0x03, 0x2b, 0x65, 0x70, 0x04, 0x22, 0x04, 0x20];

/// The text that a worker must hold to take part in a run. `Debug` does not show it.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Secret(String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

impl TryFrom<String> for Secret {
    type Error = AccessError;

    fn try_from(text: String) -> Result<Self, AccessError> {
        let text = text.trim();
        let sound = (MIN_LENGTH..=1024).contains(&text.len()) && text.bytes().all(|b| b.is_ascii_graphic());
        sound.then(|| Self(text.to_owned())).ok_or(AccessError::WeakSecret { min_length: MIN_LENGTH })
    }
}

impl Secret {
    /// 256 fresh bits from the operating system.
    ///
    /// # Errors
    /// When the system has no source of randomness.
    pub fn random() -> io::Result<Self> {
        let mut bytes = [0; 32];
        getrandom::fill(&mut bytes)?;
        Ok(Self(blake3::Hash::from_bytes(bytes).to_string()))
    }

    /// The value of the `authorization` header.
    pub(crate) fn bearer(&self) -> String {
        format!("Bearer {}", self.0)
    }

    /// Whether an `authorization` header holds this secret. The time it takes tells nothing about the secret.
    pub fn admits(&self, authorization: &[u8]) -> bool {
        blake3::hash(authorization) == blake3::hash(self.bearer().as_bytes())
    }

    /// The certificate and private key that follow from this secret, both as PEM.
    ///
    /// # Errors
    /// When the cryptography library refuses.
    pub fn certificate_and_key(&self) -> Result<(String, String), AccessError> {
        let derive = || -> Result<_, rcgen::Error> {
            let seed = blake3::derive_key("inforce 1 coordinator certificate", self.0.as_bytes());
            let key = rcgen::KeyPair::try_from([&ED25519_PKCS8_PREFIX[..], &seed].concat())?;
            let mut params = rcgen::CertificateParams::new([CERTIFICATE_NAME.to_owned()])?;
            params.distinguished_name.push(rcgen::DnType::CommonName, CERTIFICATE_NAME);
            Ok((params.self_signed(&key)?.pem(), key.serialize_pem()))
        };
        derive().map_err(|error| AccessError::Tls { cause: error.to_string() })
    }
}

/// Puts `contents` at `path`, whole or not at all, in a file that only its owner can ever have read.
///
/// # Errors
/// When the file cannot be written.
pub fn write_private(path: &Path, contents: &[u8]) -> io::Result<()> {
    let draft = path.with_added_extension("draft");
    let _ = fs::remove_file(&draft);
    let mut options = fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create_new(true).open(&draft)?.write_all(contents)?;
    fs::rename(draft, path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_whole_secret_is_admitted() {
        let secret = Secret::random().unwrap();
        let header = secret.bearer();
        assert!(secret.admits(header.as_bytes()));
        for wrong in ["", "Bearer ", &header[..header.len() - 1], &Secret::random().unwrap().bearer()] {
            assert!(!secret.admits(wrong.as_bytes()));
        }
    }

    #[test]
    fn a_short_secret_is_refused_and_no_secret_is_ever_shown() {
        let error = Secret::try_from("hunter2".to_owned()).unwrap_err().to_string();
        assert!(error.contains("32") && !error.contains("hunter2"), "{error}");
        assert_eq!(format!("{:?}", Secret::random().unwrap()), "Secret(..)");
    }

    #[test]
    fn the_certificate_follows_from_the_secret_alone() {
        let derive =
            |letter: &str| Secret::try_from(letter.repeat(32)).unwrap().certificate_and_key().unwrap();
        assert_eq!(derive("a"), derive("a"));
        assert_ne!(derive("a"), derive("b"));
    }
}
