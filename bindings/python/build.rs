//! Shows maturin the HDF5 plug-in, which the wheel carries as a file of its own: HDF5 loads only
//! `lib*.so`, and in programs that have none of Python's symbols.
//!
//! Cargo builds the plug-in anyway, with the wheel's linker, since this crate depends on it. But it
//! does not say where, and may do so after this script, so a link to that place stands in for it.
//! `check-packages.sh` fails if a later cargo puts it elsewhere.

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(unix)]
    if let Some(out) = std::env::var_os("OUT_DIR") {
        let link = std::path::Path::new(&out).join("liblopc_hdf5.so");
        if !link.is_symlink() {
            std::os::unix::fs::symlink("../../../deps/liblopc_hdf5.so", link)?;
        }
    }
    Ok(())
}
