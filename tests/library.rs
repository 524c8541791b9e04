//! The library's tests. They are one program, since each program compiles the generic code anew.

mod asynchronous;
mod books;
mod compile_fail;
mod connections;
mod device;
mod released;
mod schemes;
mod tables;
mod textbook;

#[cfg(feature = "std")]
use books::site;

#[test]
fn every_test_is_part_of_a_program() {
    let (modules, programs) = (include_str!("library.rs"), include_str!("../Cargo.toml"));
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let listed = modules.contains(&format!("mod {name};"))
            || programs.contains(&format!("[[test]]\nname = \"{name}\""));
        assert!(listed || name.starts_with('.'), "add `mod {name};` to tests/library.rs");
    }
}
