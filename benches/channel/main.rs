//! Sessions over loopback, against plain sockets: `cargo bench --bench channel`.
//!
//! Needs `strace`, and a temporary folder that is on a real disk. `-- messages` or `-- syncs` runs
//! one part. `tunnel.py` measures the commands.

mod library;
mod process;
#[path = "../timing/mod.rs"]
mod timing;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn main() -> Outcome {
    let asked = Vec::from_iter(std::env::args().skip(1).filter(|word| !word.starts_with('-')));
    match Vec::from_iter(asked.iter().map(String::as_str))[..] {
        ["receiver"] => return library::receiver(),
        ["sender", address] => return library::sender(address),
        _ => {}
    }
    let parts = [("messages", library::messages as fn() -> Outcome), ("syncs", library::syncs)];
    let wanted = |name: &str| asked.is_empty() || asked.iter().any(|word| word == name);
    parts.into_iter().filter(|(name, _)| wanted(name)).try_for_each(|(_, run)| run())
}
