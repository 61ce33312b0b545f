//! BWT record files and whole-file BWT compression.
