//! Object storage: `s3://` URLs as inputs and as the folder for results.

mod bucket;
mod copies;
mod out;
mod upload;

use std::path::{Path, PathBuf};

use inforce_inputs::remote;

pub use self::bucket::met_passing_fault;
pub use self::copies::Copies;
pub use self::out::Out;
use crate::error::CliError;

/// A folder as it is, or a local copy of one in object storage.
pub fn local(folder: &Path) -> Result<PathBuf, CliError> {
    remote::local(folder).map_err(|cause| CliError::input(format!("{}: {cause}", folder.display())))
}
