//! zstd's dictionary trainer with fixed settings, which the safe bindings do not offer.

use zstd::zstd_safe::zstd_sys::{
    ZDICT_fastCover_params_t, ZDICT_isError, ZDICT_params_t, ZDICT_trainFromBuffer_fastCover,
};

/// A dictionary of at most `capacity` bytes for compressing at `level`; empty if zstd finds none.
///
/// zstd's default is to try five segment lengths, which takes ten times as long and does no better.
pub(crate) fn train(samples: &[&[u8]], capacity: usize, level: i32) -> Vec<u8> {
    let (joined, mut dictionary) = (samples.concat(), vec![0u8; capacity]);
    let sizes: Vec<usize> = samples.iter().map(|sample| sample.len()).collect();
    let settings = ZDICT_fastCover_params_t {
        k: 600,
        d: 6,
        f: 18,
        steps: 0,
        nbThreads: 1,
        splitPoint: 1.0,
        accel: 1,
        shrinkDict: 0,
        shrinkDictMaxRegression: 0,
        zParams: ZDICT_params_t { compressionLevel: level, notificationLevel: 0, dictID: 0 },
    };
    // SAFETY: `dictionary` has `capacity` bytes, `sizes` has at least as many entries as are
    // announced, and they add up to the length of `joined`.
    let len = unsafe {
        let len = ZDICT_trainFromBuffer_fastCover(
            dictionary.as_mut_ptr().cast(),
            capacity,
            joined.as_ptr().cast(),
            sizes.as_ptr(),
            sizes.len() as u32,
            settings,
        );
        if ZDICT_isError(len) == 0 { len } else { 0 }
    };
    dictionary.truncate(len);
    dictionary
}
