//! A range of the sorted suffixes.

/// Consecutive rows of the sorted suffixes: those that start with some string.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Rows {
    pub start: u32,
    pub end: u32,
}

impl Rows {
    #[inline(always)]
    pub(crate) fn len(self) -> u32 {
        self.end - self.start
    }

    #[inline(always)]
    pub(crate) fn is_empty(self) -> bool {
        self.start == self.end
    }
}
