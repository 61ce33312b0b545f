//! Ignores the poisoning of locks, so that they stay usable after a panic.
//!
//! A panic in redb on a damaged page comes back as an error, and one in a caller's callback is the
//! caller's to catch. Neither should make every later use of a lock panic too.

use std::sync::{LockResult, PoisonError};

pub(crate) trait DespitePoison<T> {
    fn despite_poison(self) -> T;
}

impl<T> DespitePoison<T> for LockResult<T> {
    #[inline]
    fn despite_poison(self) -> T {
        self.unwrap_or_else(PoisonError::into_inner)
    }
}
