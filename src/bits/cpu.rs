//! CPU features, chosen at run time.

/// Asks the CPU to start loading `slice[index]`. An index out of bounds is harmless.
#[inline(always)]
pub(crate) fn prefetch<T>(slice: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch never faults, whatever the address, and every x86-64 CPU has SSE.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(slice.as_ptr().wrapping_add(index).cast()) }
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address, and changes no register or memory.
    unsafe {
        let address = slice.as_ptr().wrapping_add(index);
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = (slice, index);
}

/// Runs `work` compiled for POPCNT, BMI2 and AVX2 if this CPU has them, and as portable code if
/// not.
///
/// Only what is inlined into `work` gains, so kernels and the closure are `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if x86::is_fast() {
        // SAFETY: `is_fast` found every feature that `run` enables.
        return unsafe { x86::run(work) };
    }
    run_portable(work)
}

#[inline(never)]
fn run_portable<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[cfg(target_arch = "x86_64")]
pub(super) mod x86 {
    use std::sync::LazyLock;

    #[inline(always)]
    pub(in crate::bits) fn is_fast() -> bool {
        static FAST: LazyLock<bool> = LazyLock::new(|| {
            std::env::var_os("FMSTORE_PORTABLE").is_none()
                && is_x86_feature_detected!("popcnt")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("lzcnt")
                && is_x86_feature_detected!("avx2")
        });
        *FAST
    }

    #[target_feature(enable = "popcnt,bmi1,bmi2,lzcnt,avx2")]
    pub(super) fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
}
