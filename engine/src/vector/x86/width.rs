//! The two sets of vector registers that code is generated for.

use inforce_math::VectorPath;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Width {
    Avx2,
    Avx512,
}

impl Width {
    pub fn of(path: VectorPath) -> Option<Self> {
        Some(if path.x86_lanes()? == 8 { Self::Avx512 } else { Self::Avx2 })
    }

    pub fn registers(self) -> usize {
        self.pick(16, 32)
    }

    pub fn lanes(self) -> usize {
        self.pick(4, 8)
    }

    pub fn pick<T>(self, avx2: T, avx512: T) -> T {
        if self == Self::Avx2 { avx2 } else { avx512 }
    }
}
