//! Misuse that the types rule out. Each file in `compile_fail/` must fail with the one error that
//! its comment names, on the line after that comment.

use std::{fs, path::Path, process::Command};

#[test]
fn misuse_does_not_compile() {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR"));
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("misuse");
    // Few features, so that there is little to check first.
    let mut manifest = format!(
        "package = {{ name = 'misuse', edition = '2024' }}\n[workspace]\n[dependencies]\n\
         otmac = {{ path = {checkout:?}, default-features = false, features = ['alloc', 'getrandom'] }}\n"
    );
    let mut expected = Vec::new();
    for entry in fs::read_dir(checkout.join("tests/compile_fail")).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        manifest += &format!("[[bin]]\nname = {name:?}\npath = {path:?}\n");
        let source = fs::read_to_string(&path).unwrap();
        let (before, after) = source.split_once("// error").unwrap();
        let place = format!("{name}.rs:{}:", before.split('\n').count() + 1);
        expected.push((place, format!("error{}", after.lines().next().unwrap())));
    }
    fs::create_dir_all(&package).unwrap();
    fs::write(package.join("Cargo.toml"), manifest).unwrap();
    fs::copy(checkout.join("Cargo.lock"), package.join("Cargo.lock")).unwrap();

    let check = "check --offline --keep-going --color never --message-format short --target-dir .";
    let output = Command::new(env!("CARGO")).args(check.split(' ')).current_dir(package).output();
    let said = String::from_utf8(output.unwrap().stderr).unwrap();
    assert_eq!(said.matches(": error").count(), expected.len(), "{said}");
    for (place, error) in expected {
        let found = said.lines().any(|line| line.contains(&place) && line.contains(&error));
        assert!(found, "no {error} at {place}\n{said}");
    }
}
