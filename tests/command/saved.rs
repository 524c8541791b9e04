//! Tag files as people save them, and names as people have them.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::sandbox::Sandbox;

#[test]
fn tag_files_survive_windows_and_mail() {
    let sandbox = Sandbox::new();
    sandbox.run("otmac keygen s; otmac keygen a b; mkdir d; for n in $(seq 200); do echo x > \"d/é 😀😀😀 $n \"; done; echo x > é; otmac tag --book a --book s d é");
    for path in ["d", "é"] {
        let clean = fs::read_to_string(sandbox.path(&format!("{path}.otmac"))).unwrap();
        let upper = Vec::from_iter(
            clean
                .split(' ')
                .map(|word| if word.len() >= 32 { word.to_uppercase() } else { word.into() }),
        )
        .join(" ");
        let crlf = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
        let utf16 = |unit: fn(u16) -> [u8; 2]| Vec::from_iter(crlf.encode_utf16().flat_map(unit));
        let texts = [
            &upper,
            &crlf,
            &clean.replace('\n', "  \t\n\n  "),
            &clean.replace('\n', "\r"),
            clean.trim_end(),
        ];
        for saved in texts
            .map(|text| text.as_bytes().to_vec())
            .into_iter()
            .chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)])
        {
            fs::write(sandbox.path("t"), saved).unwrap();
            assert_eq!(
                sandbox.run(&format!("otmac verify --book s --tag t {path}")),
                format!("{path}: OK\n")
            );
        }
    }
    assert_eq!(
        sandbox.bash("printf 'x\\r\\n' > é; otmac verify --book s é").status.code(),
        Some(1),
        "content was normalised"
    );
}

fn is_plain_text(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok_and(|text| {
        !text.contains(|c: char| (c.is_control() && c != '\n') || c == '\u{202e}')
    })
}

#[test]
fn odd_names_round_trip_and_stay_text() {
    let names: [&[u8]; 11] = [
        b"a: OK\nb",
        b"back\\x41slash",
        b"two  spaces",
        b"trailing ",
        b"\xff1",
        b"\x1b[2Jescape",
        b"it's \"$(q)\"",
        b"-o",
        b"\xc2\x9b\xe2\x80\xae",
        b"\r\t",
        b"'\n",
    ];
    let sandbox = Sandbox::new();
    sandbox.run("otmac keygen s; mkdir d");
    for name in names {
        fs::write(sandbox.path("d").join(OsStr::from_bytes(name)), name).unwrap();
    }
    let printed = sandbox.run(
        "otmac tag --book s d 2>&1; otmac tag --book s d/* 2>&1; otmac verify --book s d/* 2>&1",
    );
    assert!(is_plain_text(printed.as_bytes()));
    assert_eq!(printed.lines().filter(|line| line.ends_with(": OK")).count(), names.len());

    let reports = sandbox.bash("otmac verify --book s --json d d/*").stdout;
    assert!(is_plain_text(&reports));
    let objects: Vec<serde_json::Value> =
        serde_json::Deserializer::from_slice(&reports).into_iter().map(Result::unwrap).collect();
    assert!(
        objects.iter().any(|object| object["path"] == "d/a: OK\nb")
            && objects.iter().any(|object| object["path_hex"] == "642fff31")
    );
    assert!(
        objects
            .iter()
            .all(|object| ["NEW", "FAILED", "OK"].contains(&object["verdict"].as_str().unwrap()))
    );

    for name in names {
        let from = [name, b".otmac"].concat();
        fs::copy(sandbox.path("d").join(OsStr::from_bytes(&from)), sandbox.path("moved.otmac"))
            .unwrap();
        fs::write(sandbox.path("moved"), name).unwrap();
        let refusal = sandbox.bash("otmac verify --book s moved").stderr;
        assert!(is_plain_text(&refusal));
        let suggested = str::from_utf8(&refusal).unwrap().split_once("run: ");
        assert_eq!(suggested.is_some(), name.iter().all(|byte| matches!(byte, b' '..=b'~')));
        suggested.inspect(|(_, command)| assert_eq!(sandbox.run(command), "moved: OK\n"));
        let option = [b"--name=", name].concat();
        let named = sandbox.otmac("verify --book s moved").arg(OsStr::from_bytes(&option)).output();
        assert_eq!(named.unwrap().stdout, b"moved: OK\n");
    }
    assert!(is_plain_text(&sandbox.bash("otmac verify --book s $'--\\e]0;x\\a\\xc2\\x9b'").stderr));
}
