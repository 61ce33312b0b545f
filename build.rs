//! Links the command so that it starts quickly on Linux, where loading it is a third of a short query.

use std::env::{var, var_os};
use std::path::PathBuf;
use std::process::Command;

/// A fixed address spares the loader 20,000 relocations. Libraries, the heap and the stack are still placed at random.
const FIXED_ADDRESS: &[&str] = &["-no-pie"];

/// The unwinder is linked in, which spares loading `libgcc_s`.
const OWN_UNWINDER: &[&str] =
    &["-Wl,--push-state,--whole-archive,-Bstatic", "-lgcc_eh", "-Wl,--pop-state"];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=FMSTORE_PLAIN_LINK");
    let is = |name: &str, value: &str| var(name).is_ok_and(|it| it == value);
    if !(is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu"))
        || var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|it| it.contains("crt-static"))
        || var_os("CARGO_FEATURE_CLI").is_none()
        || var_os("FMSTORE_PLAIN_LINK").is_some()
    {
        return;
    }
    let choices = [[FIXED_ADDRESS, OWN_UNWINDER].concat(), FIXED_ADDRESS.to_vec()];
    for argument in choices.iter().find(|it| links_with(it) == Some(true)).into_iter().flatten() {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
}

/// Whether this toolchain can link an empty program with `arguments`.
fn links_with(arguments: &[&str]) -> Option<bool> {
    let out = PathBuf::from(var_os("OUT_DIR")?);
    let source = out.join("empty.rs");
    std::fs::write(&source, "fn main() {}").ok()?;
    let flags = var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_default();
    let mut rustc = Command::new(var_os("RUSTC")?);
    rustc.arg(&source).arg("--out-dir").arg(&out).arg("--target").arg(var_os("TARGET")?);
    rustc.args(flags.split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.args(arguments.iter().map(|argument| format!("-Clink-arg={argument}")));
    Some(rustc.output().ok()?.status.success())
}
