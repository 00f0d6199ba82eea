//! The longest tables, which go from the partial results to Parquet a block of rows at a time.

mod flows;
mod policy_values;
mod shown;
mod stream;

use crate::folder::Staging;
use crate::{FileRecord, ReportError, Run};

impl Run<'_> {
    pub(crate) fn write_streamed(&self, staging: &Staging) -> Result<Vec<FileRecord>, ReportError> {
        let (values, flows) = rayon::join(|| self.write_policy_values(staging), || self.write_flows(staging));
        Ok([values?, flows?].concat())
    }
}
