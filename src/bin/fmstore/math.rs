//! The four functions of the system's `libm` that the program calls, none of them often. With these linked in, that
//! library is not loaded, which saves a tenth of the start.

#![allow(unsafe_code)]

// SAFETY: each of the four has the signature and the meaning of the C function that it stands in for.
#[unsafe(no_mangle)]
extern "C" fn pow(base: f64, exponent: f64) -> f64 {
    libm::pow(base, exponent)
}

#[unsafe(no_mangle)]
extern "C" fn log10(number: f64) -> f64 {
    libm::log10(number)
}

#[unsafe(no_mangle)]
extern "C" fn log2(number: f64) -> f64 {
    libm::log2(number)
}

#[unsafe(no_mangle)]
extern "C" fn log2f(number: f32) -> f32 {
    libm::log2f(number)
}
