//! How fast `import` takes in material, in each format.

mod timing;

use base64ct::{Base64, Encoding};
use rand_core::{Rng, SeedableRng};
use timing::{Shell, interleave};

fn base64(bytes: &[u8]) -> String {
    Base64::encode(bytes, &mut [0; 76]).unwrap().to_owned()
}

fn container(bytes: &[u8]) -> String {
    let keys = Vec::from_iter(bytes.chunks(32).zip(0u64..).map(|(key, number)| {
        let scattered = number.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        format!(r#"{{"key_ID": "{scattered:036x}", "key": "{}"}}"#, base64(key))
    }));
    format!(r#"{{"keys": [{}]}}"#, keys.join(", "))
}

fn main() -> std::io::Result<()> {
    let shell = Shell::new()?;
    let mut bytes = vec![0; 32 << 20];
    rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1).fill_bytes(&mut bytes);
    let lines = |len, encode: fn(&[u8]) -> String| {
        String::from_iter(bytes.chunks(len).map(|line| encode(line) + "\n")).into_bytes()
    };
    for (name, format, material) in [
        ("raw", "raw", bytes.clone()),
        ("hex, 32 bytes a line", "hex", lines(32, base16ct::lower::encode_string)),
        ("hex, 16 bytes a line", "hex", lines(16, base16ct::lower::encode_string)),
        ("base64, wrapped at 76", "base64", lines(57, base64)),
        ("400,000 ETSI keys", "etsi014", container(&bytes[..32 * 400_000]).into_bytes()),
    ] {
        std::fs::write(shell.path("material"), &material)?;
        shell.run("sync");
        let script = format!(
            "otmac import book --side a --format {format} --from material; rm -r book state"
        );
        let [seconds] = interleave(7, [&mut || shell.run(&script)]);
        let megabytes = material.len() as f64 / 1e6;
        println!("{name} ({megabytes:.0} MB): {seconds:.3} s, {:.0} MB/s", megabytes / seconds);
    }
    Ok(())
}
