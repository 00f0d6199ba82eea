//! The choice, at run time, of the processor's vector instructions.

use std::fmt;
use std::sync::OnceLock;

const VARIABLE: &str = "INFORCE_VECTOR";

/// A set of vector instructions that this processor has. All sets give the same bits.
#[derive(Clone, Copy, Debug)]
pub struct VectorPath(Instructions);

#[derive(Clone, Copy, Debug)]
enum Instructions {
    /// What the compiler may assume of every processor: SSE2 on x86-64, NEON on ARM.
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

/// `INFORCE_VECTOR` names a path that this processor lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnavailablePath {
    asked: String,
}

impl VectorPath {
    /// Every path of this processor, the widest last.
    pub fn available() -> Vec<Self> {
        let paths = [
            Some(Instructions::Portable),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Instructions::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Instructions::Avx512),
        ];
        paths.into_iter().flatten().map(Self).collect()
    }

    /// The path that `INFORCE_VECTOR` names, or the widest when it is not set.
    ///
    /// # Errors
    /// [`UnavailablePath`] when this processor has no path of that name.
    pub fn from_environment() -> Result<Self, UnavailablePath> {
        let Some(asked) = std::env::var_os(VARIABLE).filter(|name| !name.is_empty()) else {
            return Ok(Self::widest());
        };
        let asked = asked.to_string_lossy().into_owned();
        Self::available().into_iter().find(|path| path.name() == asked).ok_or(UnavailablePath { asked })
    }

    /// The path that this process uses: [`Self::from_environment`], or the widest when that fails.
    pub fn current() -> Self {
        static CURRENT: OnceLock<VectorPath> = OnceLock::new();
        *CURRENT.get_or_init(|| Self::from_environment().unwrap_or_else(|_| Self::widest()))
    }

    fn widest() -> Self {
        Self::available().pop().unwrap_or(Self(Instructions::Portable))
    }

    /// `portable`, `avx2` or `avx512`.
    pub fn name(self) -> &'static str {
        match self.x86_lanes() {
            None => "portable",
            Some(4) => "avx2",
            Some(_) => "avx512",
        }
    }

    /// The doubles in an AVX2 or AVX-512 register; `None` on the portable path.
    pub fn x86_lanes(self) -> Option<usize> {
        match self.0 {
            Instructions::Portable => None,
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2(_) => Some(4),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512(_) => Some(8),
        }
    }

    /// Runs `work` compiled for this path. Only inlined code gains, so mark the closure and all that it
    /// calls `#[inline(always)]`.
    #[inline]
    pub fn run<R>(self, work: impl FnOnce() -> R) -> R {
        match self.0 {
            Instructions::Portable => work(),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2(features) => features.vectorize(work),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512(features) => features.vectorize(work),
        }
    }
}

impl fmt::Display for UnavailablePath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = VectorPath::available().into_iter().map(VectorPath::name).collect();
        write!(
            f,
            "{VARIABLE} is {:?}, but this processor's vector paths are {}",
            self.asked,
            names.join(", ")
        )
    }
}

impl std::error::Error for UnavailablePath {}
