//! Whole commands on a cached file of 1 GiB.

use crate::timing::{Shell, interleave};
use crate::{Outcome, ROOT};

pub fn compare() -> Outcome {
    let shell = Shell::new()?;
    shell.run(&format!("cd '{ROOT}'; cargo build --quiet --release --target-dir target"));
    shell.run("otmac keygen a b; head -c 1073741824 /dev/urandom > file; head -c 32 /dev/urandom > key; sync; cat file");
    let openssl = format!("openssl mac -macopt hexkey:{} -in file POLY1305", "a7".repeat(32));
    println!(
        "\n| command | seconds | of `b3sum`'s | seconds, all threads | of `b3sum`'s |\n|---|--:|--:|--:|--:|"
    );
    let ours = [
        "otmac tag --force --book a",
        "otmac verify --book b",
        "otmac mac --hazmat --scheme poly1305 --key-file key",
    ];
    let [one, all] = [[" --num-threads 1", " --threads 1"], ["", ""]].map(|[theirs, flag]| {
        let [tag, verify, mac] = ours.map(|command| format!("{command}{flag} file"));
        interleave(
            15,
            [
                &mut || shell.run(&format!("b3sum{theirs} file")),
                &mut || shell.run(&openssl),
                &mut || shell.run(&tag),
                &mut || shell.run(&verify),
                &mut || shell.run(&mac),
                &mut || shell.run("dd if=file of=/dev/null bs=128K"),
            ],
        )
    });
    for (at, name) in
        ["b3sum", "openssl mac", "otmac tag", "otmac verify", "otmac mac --scheme poly1305", "dd"]
            .iter()
            .enumerate()
    {
        println!(
            "| `{name}` | {:.3} | {:.2} | {:.3} | {:.2} |",
            one[at],
            one[at] / one[0],
            all[at],
            all[at] / all[0]
        );
    }
    for threads in [2, 32] {
        println!(
            "\ntag with {threads} threads: {}",
            shell.cost(&format!("{} --threads {threads} file", ours[0]))
        );
    }
    Ok(())
}
