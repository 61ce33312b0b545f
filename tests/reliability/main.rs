//! The real program against kills, other processes, damage and old files.
//! `FMSTORE_FULL=1` gives the full runs; `docs/reliability.md` lists the tests.

#![cfg(all(unix, feature = "cli"))]

mod crashes;
mod damage;
mod directories;
mod exports;
mod foreign;
mod forks;
mod formats;
mod guest;
mod privacy;
mod service;
mod sharing;
mod workplace;
