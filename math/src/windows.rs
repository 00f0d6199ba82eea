//! Takes the place of the C library's `fma` on Windows.
//!
//! Outside vector code, `f64::mul_add` calls that function, and MinGW's is not correctly rounded.

#[expect(
    unsafe_code,
    reason = "it has the C function's signature and meaning, so any caller may have it instead"
)]
#[unsafe(no_mangle)]
extern "C" fn fma(a: f64, b: f64, c: f64) -> f64 {
    libm::fma(a, b, c)
}
