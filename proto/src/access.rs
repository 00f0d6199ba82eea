//! Where a coordinator is and how to get in: the join file, and the connection made from it.

use std::error::Error;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Uri};
use tonic::{Request, Status};

use crate::secret::{CERTIFICATE_NAME, Secret, write_private};
use crate::v1::coordinator_client::CoordinatorClient;

const FORMAT_VERSION: u64 = 1;

/// Why a coordinator cannot be approached. Trying again helps only with `Unreadable` and `Unreachable`.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum AccessError {
    #[error("a secret must be at least {min_length} random characters of ASCII, with no spaces")]
    WeakSecret { min_length: usize },
    #[error("cannot read the join file {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{} is not a join file", path.display())]
    NotAJoinFile { path: PathBuf },
    #[error("the join file {} has format version {found}, and this release reads version {FORMAT_VERSION}", path.display())]
    UnknownFormat { path: PathBuf, found: u64 },
    #[error("{url:?} is not a coordinator's address, such as https://head-node:7070")]
    BadUrl { url: String },
    #[error("{url} would send the secret over the network in the clear: use https://")]
    Unencrypted { url: String },
    #[error("cannot set up TLS: {cause}")]
    Tls { cause: String },
    #[error("{url} is not the coordinator that this secret or certificate authority belongs to: {cause}")]
    Untrusted { url: String, cause: String },
    #[error("cannot reach {url}: {cause}")]
    Unreachable { url: String, cause: String },
}

/// A connection that presents the secret with every call.
pub type Client = CoordinatorClient<InterceptedService<Channel, Bearer>>;

/// Adds the secret to a call.
#[derive(Clone)]
pub struct Bearer(AsciiMetadataValue);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        request.metadata_mut().insert("authorization", self.0.clone());
        Ok(request)
    }
}

/// All that a worker needs to join a run: the contents of a join file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Access {
    /// `https://HOST:PORT`, or `http://` on loopback.
    pub url: String,
    /// The run's secret.
    pub secret: Secret,
    /// The PEM certificates of the authority behind the coordinator's own certificate. With none, the
    /// coordinator must show the certificate that follows from the secret.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub authority: Option<String>,
}

#[derive(Serialize)]
struct JoinFile<'a> {
    format_version: u64,
    #[serde(flatten)]
    access: &'a Access,
}

impl Access {
    /// Reads a join file.
    ///
    /// # Errors
    /// When it is unreadable, malformed or of an unknown format. No error quotes the file.
    pub fn read(path: &Path) -> Result<Self, AccessError> {
        let bytes = fs::read(path).map_err(|cause| AccessError::Unreadable { path: path.into(), cause })?;
        let malformed = || AccessError::NotAJoinFile { path: path.into() };
        let value: serde_json::Value = serde_json::from_slice(&bytes).map_err(|_| malformed())?;
        match value["format_version"].as_u64().ok_or_else(malformed)? {
            FORMAT_VERSION => serde_json::from_value(value).map_err(|_| malformed()),
            found => Err(AccessError::UnknownFormat { path: path.into(), found }),
        }
    }

    /// Writes a join file that only its owner can read.
    ///
    /// # Errors
    /// When the file cannot be written.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        let text = serde_json::to_string_pretty(&JoinFile { format_version: FORMAT_VERSION, access: self })?;
        write_private(path, format!("{text}\n").as_bytes())
    }

    /// Opens a connection, with no limit on the time it takes.
    ///
    /// # Errors
    /// When the address is unsafe or cannot be reached, or whoever answers has the wrong certificate.
    pub async fn connect(&self) -> Result<Client, AccessError> {
        let channel = self.endpoint()?.connect().await.map_err(|error| {
            let (url, cause) = (self.url.clone(), explain(&error));
            // tonic hides the TLS library's error type, which leaves only its text.
            if cause.contains("invalid peer certificate") {
                AccessError::Untrusted { url, cause }
            } else {
                AccessError::Unreachable { url, cause }
            }
        })?;
        let mut bearer: AsciiMetadataValue = self.secret.bearer().parse().expect("a secret is plain ASCII");
        bearer.set_sensitive(true);
        Ok(CoordinatorClient::with_interceptor(channel, Bearer(bearer)))
    }

    /// The address and TLS settings, without the secret's header. It serves for health checks.
    ///
    /// # Errors
    /// When the address is malformed, or is unencrypted beyond loopback.
    pub fn endpoint(&self) -> Result<Endpoint, AccessError> {
        let bad_url = || AccessError::BadUrl { url: self.url.clone() };
        let uri: Uri = self.url.parse().map_err(|_| bad_url())?;
        let host = uri.host().ok_or_else(bad_url)?.trim_matches(['[', ']']);
        let loopback = host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback());
        let endpoint = Endpoint::from(uri.clone());
        match uri.scheme_str() {
            Some("http") if loopback => Ok(endpoint),
            Some("http") => Err(AccessError::Unencrypted { url: self.url.clone() }),
            Some("https") => {
                let (trusted, name) = match &self.authority {
                    Some(authority) => (authority.clone(), host),
                    None => (self.secret.certificate_and_key()?.0, CERTIFICATE_NAME),
                };
                let tls =
                    ClientTlsConfig::new().ca_certificate(Certificate::from_pem(trusted)).domain_name(name);
                endpoint.tls_config(tls).map_err(|error| AccessError::Tls { cause: explain(&error) })
            }
            _ => Err(bad_url()),
        }
    }
}

/// The innermost cause of an error. tonic's outer ones say only "transport error".
pub fn explain(error: &(dyn Error + 'static)) -> String {
    std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}

/// This machine's name.
pub fn host_name() -> String {
    hostname::get().map_or_else(|_| "localhost".into(), |name| name.to_string_lossy().into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn access(url: &str) -> Access {
        Access { url: url.into(), secret: Secret::try_from("s".repeat(32)).unwrap(), authority: None }
    }

    /// Making an endpoint opens no socket.
    #[test]
    fn the_secret_goes_unencrypted_only_to_loopback() {
        for url in ["http://127.0.0.1:1", "http://localhost:1", "http://[::1]:1", "https://head.invalid:1"] {
            assert!(access(url).endpoint().is_ok(), "{url}");
        }
        for url in ["http://head.invalid:1", "http://localhost.invalid:1"] {
            assert!(matches!(access(url).endpoint(), Err(AccessError::Unencrypted { .. })), "{url}");
        }
        for url in ["", "localhost:1", "ftp://localhost", "https://"] {
            assert!(matches!(access(url).endpoint(), Err(AccessError::BadUrl { .. })), "{url}");
        }
    }

    #[test]
    fn a_join_file_reads_back_and_an_unknown_version_is_named() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("join.json");
        access("https://head.invalid:1").write(&path).unwrap();
        assert_eq!(Access::read(&path).unwrap().url, "https://head.invalid:1");
        fs::write(&path, fs::read_to_string(&path).unwrap().replace("\": 1", "\": 7")).unwrap();
        assert!(Access::read(&path).unwrap_err().to_string().contains("format version 7"));
    }
}
