//! Opens the coordinator's socket, settles its secret and certificate, and writes the join file.

use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use inforce_proto::{Access, Secret, explain, write_private};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Identity, ServerTlsConfig};

use crate::RunError;
use crate::journal::lock::state_folder;

const HANDSHAKE_LIMIT: Duration = Duration::from_secs(30);

/// Where a run's join file goes unless the user says otherwise.
pub fn join_file(out: &Path) -> PathBuf {
    state_folder(out).join("join.json")
}

/// A company's own certificates, as PEM.
#[derive(Clone)]
pub struct Certificates {
    /// The coordinator's certificate, followed by any intermediate ones.
    pub chain: String,
    /// Its private key.
    pub key: String,
    /// The authority that workers are to trust.
    pub authority: String,
}

/// How a coordinator listens.
#[derive(Clone)]
pub struct Listen {
    /// The address to bind. Port 0 means any free port.
    pub address: SocketAddr,
    /// The host that workers should dial. By default, the bound address or this machine's name.
    pub advertise: Option<String>,
    /// Where to write the join file.
    pub join_file: PathBuf,
    /// By default, the secret of the interrupted run that is being resumed, or else a new one.
    pub secret: Option<Secret>,
    /// Use TLS on loopback too. Beyond loopback it is always used.
    pub always_tls: bool,
    /// By default, the certificate follows from the secret.
    pub certificates: Option<Certificates>,
}

pub(super) struct Listener {
    pub incoming: TcpIncoming,
    pub builder: tonic::transport::Server,
    pub access: Access,
    pub local_url: String,
}

impl Listen {
    /// Any free port on loopback, with a new secret.
    pub fn loopback(join_file: PathBuf) -> Self {
        let address = SocketAddr::from(([127, 0, 0, 1], 0));
        Self { address, advertise: None, join_file, secret: None, always_tls: false, certificates: None }
    }

    /// Must be called inside the runtime. A derived certificate is left beside `journal`, for monitoring tools.
    pub(super) fn open(&self, journal: &Path) -> Result<Listener, RunError> {
        let earlier = self.earlier_access()?;
        let secret = self.secret.clone().or_else(|| earlier.as_ref().map(|access| access.secret.clone()));
        let secret = secret.map_or_else(Secret::random, Ok).map_err(RunError::system("make a secret"))?;
        let earlier_port = earlier.and_then(|access| access.url.rsplit_once(':')?.1.parse().ok());
        let (incoming, bound) =
            self.bind(earlier_port).map_err(RunError::system(format!("listen on {}", self.address)))?;

        let mut builder = tonic::transport::Server::builder();
        let tls = self.always_tls || self.certificates.is_some() || !bound.ip().is_loopback();
        if tls {
            let identity = self.identity(&secret, journal)?;
            let config = ServerTlsConfig::new().identity(identity).timeout(HANDSHAKE_LIMIT);
            builder = builder
                .tls_config(config)
                .map_err(|error| RunError::Certificate { cause: explain(&error) })?;
        }
        let scheme = if tls { "https" } else { "http" };
        let url = format!("{scheme}://{}:{}", self.host(bound), bound.port());
        let local_url = match bound.ip() {
            _ if self.certificates.is_some() => url.clone(),
            ip if !ip.is_unspecified() => format!("{scheme}://{bound}"),
            ip => format!("{scheme}://{}:{}", if ip.is_ipv4() { "127.0.0.1" } else { "[::1]" }, bound.port()),
        };
        let access = Access {
            url,
            secret,
            authority: self.certificates.as_ref().map(|certificates| certificates.authority.clone()),
        };
        access.endpoint()?;
        access.write(&self.join_file).map_err(RunError::file("write", &self.join_file))?;
        Ok(Listener { incoming, builder, access, local_url })
    }

    /// The join file of an interrupted run, whose workers may still be calling. Any other file is left alone.
    fn earlier_access(&self) -> Result<Option<Access>, RunError> {
        let Some(metadata) = fs::metadata(&self.join_file).ok().filter(|file| file.len() > 0) else {
            return Ok(None);
        };
        let access = Access::read(&self.join_file)?;
        #[cfg(unix)]
        let private = std::os::unix::fs::MetadataExt::mode(&metadata) & 0o077 == 0;
        #[cfg(not(unix))]
        let private = metadata.is_file();
        Ok(private.then_some(access))
    }

    fn bind(&self, earlier_port: Option<u16>) -> io::Result<(TcpIncoming, SocketAddr)> {
        let earlier_port = earlier_port.filter(|_| self.address.port() == 0);
        let ports = earlier_port.into_iter().chain([self.address.port()]);
        let addresses: Vec<_> = ports.map(|port| SocketAddr::new(self.address.ip(), port)).collect();
        let socket = TcpListener::bind(&addresses[..])?;
        socket.set_nonblocking(true)?;
        let bound = socket.local_addr()?;
        Ok((TcpIncoming::from(tokio::net::TcpListener::from_std(socket)?).with_nodelay(Some(true)), bound))
    }

    fn identity(&self, secret: &Secret, journal: &Path) -> Result<Identity, RunError> {
        if let Some(certificates) = &self.certificates {
            return Ok(Identity::from_pem(&certificates.chain, &certificates.key));
        }
        let (certificate, key) = secret.certificate_and_key()?;
        let path = journal.with_file_name("certificate.pem");
        write_private(&path, certificate.as_bytes()).map_err(RunError::file("write", &path))?;
        Ok(Identity::from_pem(certificate, key))
    }

    fn host(&self, bound: SocketAddr) -> String {
        match (&self.advertise, bound) {
            (Some(host), _) => host.clone(),
            _ if bound.ip().is_unspecified() => inforce_proto::host_name(),
            (_, SocketAddr::V4(address)) => address.ip().to_string(),
            (_, SocketAddr::V6(address)) => format!("[{}]", address.ip()),
        }
    }
}
