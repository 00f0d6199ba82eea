//! The choice of code that runs the kernels.

use inforce_math::VectorPath;

/// The instructions that a model runs on, and whether its loops are compiled or interpreted.
#[derive(Clone, Copy, Debug)]
pub struct Backend {
    /// The vector instructions.
    pub path: VectorPath,
    /// Whether to generate machine code where the path and the operating system allow it.
    pub machine_code: bool,
}

impl Backend {
    /// This process's vector path, with machine code unless `INFORCE_INTERPRET` is set.
    pub fn current() -> Self {
        let interpret =
            std::env::var_os("INFORCE_INTERPRET").is_some_and(|value| !value.is_empty() && value != "0");
        Self { path: VectorPath::current(), machine_code: !interpret }
    }

    /// Every backend that this processor has.
    pub fn available() -> Vec<Self> {
        let each = |path: VectorPath| [false, true].map(|machine_code| Self { path, machine_code });
        let is_distinct = |backend: &Self| !backend.machine_code || backend.path.x86_lanes().is_some();
        VectorPath::available().into_iter().flat_map(each).filter(is_distinct).collect()
    }
}
