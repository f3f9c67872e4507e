//! Asks the linker for a layout that starts faster and in less memory; docs/performance.md has the reasons.
//! Each flag is first tried on an empty program, since linkers and C libraries differ.

use std::env::var;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=src/layout.ld");
    let wanted = var("PROFILE").is_ok_and(|profile| profile == "release") && cfg!(target_os = "linux");
    if !wanted || var("HOST") != var("TARGET") {
        return;
    }
    let layout = format!("-Wl,-T,{}/src/layout.ld", env!("CARGO_MANIFEST_DIR"));
    // With the unwinder linked in, libgcc_s need not be loaded.
    let unwinder = "-Wl,--whole-archive,-l:libgcc_eh.a,--no-whole-archive";
    for flag in ["-Wl,-z,pack-relative-relocs", unwinder, &layout] {
        if links_and_runs(flag) == Some(true) {
            println!("cargo::rustc-link-arg-bins={flag}");
        }
    }
}

fn links_and_runs(flag: &str) -> Option<bool> {
    let folder = var("OUT_DIR").ok()?;
    std::fs::write(format!("{folder}/probe.rs"), "fn main() {}").ok()?;
    let mut rustc = Command::new(var("RUSTC").ok()?);
    rustc.current_dir(&folder).arg("probe.rs").arg(format!("-Clink-arg={flag}"));
    rustc.args(var("CARGO_ENCODED_RUSTFLAGS").ok()?.split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    let succeeds = |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    Some(succeeds(&mut rustc) && succeeds(&mut Command::new(format!("{folder}/probe"))))
}
