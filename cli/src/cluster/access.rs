//! The flags with which a client finds a coordinator and gets in.

use std::path::{Path, PathBuf};

use inforce_proto::{Access, AccessError, Secret};

use crate::error::CliError;

/// It is read here and not by clap, whose help would print its value.
pub const SECRET_VARIABLE: &str = "INFORCE_SECRET";

#[derive(clap::Args)]
pub struct AccessArgs {
    /// The join file that `inforce run` wrote, which holds the address and the secret
    #[arg(long, value_name = "FILE")]
    join: Option<PathBuf>,
    /// The coordinator's address, such as https://head-node:7070; it replaces the join file's
    #[arg(long, value_name = "URL")]
    connect: Option<String>,
    /// A file that holds the run's secret [default: $INFORCE_SECRET]
    #[arg(long, value_name = "FILE", requires = "connect", conflicts_with = "join")]
    secret_file: Option<PathBuf>,
    /// The authority that signed the coordinator's certificate, if the run was given --tls-cert
    #[arg(long, value_name = "FILE", requires = "connect", conflicts_with = "join")]
    tls_ca: Option<PathBuf>,
}

/// Gives the current way in. A join file is read anew each time.
pub type AccessSource = Box<dyn Fn() -> Result<Access, AccessError> + Send + Sync>;

impl AccessArgs {
    /// `None` when no flag names a coordinator.
    pub fn source(&self) -> Result<Option<AccessSource>, CliError> {
        match (self.join.clone(), self.connect.clone()) {
            (None, None) => Ok(None),
            (Some(path), url) => Ok(Some(Box::new(move || {
                Access::read(&path).map(|access| Access { url: url.clone().unwrap_or(access.url), ..access })
            }))),
            (None, Some(url)) => {
                let secret = given_secret(self.secret_file.as_deref())?.ok_or_else(|| {
                    CliError::input(format!(
                        "a coordinator admits only those who hold the run's secret\n  help: add --join \
                         OUT/.inforce/join.json, or give both sides the same --secret-file or {SECRET_VARIABLE}"
                    ))
                })?;
                let authority = self.tls_ca.as_deref().map(read_certificates).transpose()?;
                let access = Access { url, secret, authority };
                Ok(Some(Box::new(move || Ok(access.clone()))))
            }
        }
    }
}

/// The secret in `file`, or else in the environment.
pub fn given_secret(file: Option<&Path>) -> Result<Option<Secret>, CliError> {
    let (place, text) = match (file, std::env::var_os(SECRET_VARIABLE)) {
        (Some(file), _) => (file.display().to_string(), read(file)?),
        (None, Some(text)) => (SECRET_VARIABLE.to_owned(), text.to_string_lossy().into_owned()),
        (None, None) => return Ok(None),
    };
    let refuse =
        |error| CliError::input(format!("{place}: {error}\n  help: make one with `openssl rand -hex 32`"));
    Secret::try_from(text).map(Some).map_err(refuse)
}

pub fn read(path: &Path) -> Result<String, CliError> {
    std::fs::read_to_string(path)
        .map_err(|error| CliError::input(format!("cannot read {}: {error}", path.display())))
}

pub fn read_certificates(path: &Path) -> Result<String, CliError> {
    let text = Some(read(path)?).filter(|text| text.contains("-----BEGIN CERTIFICATE-----"));
    text.ok_or_else(|| CliError::input(format!("{} holds no certificate in PEM form", path.display())))
}

/// An unreachable coordinator is the network's fault; the rest is the user's.
impl From<AccessError> for CliError {
    fn from(error: AccessError) -> Self {
        if matches!(error, AccessError::Unreachable { .. }) { Self::other(error) } else { Self::input(error) }
    }
}
