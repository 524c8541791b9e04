//! Leaving no partial output on Ctrl-C, and no keys on a crash.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock, PoisonError};

use otmac::format::Escaped;

use super::console::Console;

/// The temporary folder of `demo`. An interrupt runs no destructors, so it is removed here.
pub static FOLDER: OnceLock<PathBuf> = OnceLock::new();

static ON_FIRST_SIGNAL: Mutex<Option<Box<dyn Fn() + Send>>> = Mutex::new(None);

/// Makes the next signal call `stop`, and leave the process running.
pub fn on_first_signal(stop: impl Fn() + Send + 'static) {
    ON_FIRST_SIGNAL.lock().unwrap_or_else(PoisonError::into_inner).replace(Box::new(stop));
}

/// Whether a signal that has come is to end the process.
fn is_fatal() -> bool {
    let stop = ON_FIRST_SIGNAL.lock().unwrap_or_else(PoisonError::into_inner);
    static IS_FIRST: AtomicBool = AtomicBool::new(true);
    stop.as_ref().filter(|_| IS_FIRST.swap(false, Relaxed)).map(|stop| stop()).is_none()
}

fn clean_up(console: &Console) {
    console.progress.hide();
    for path in otmac::files::abandon_outputs() {
        console.note(format_args!(
            "the content is authentic and its key may be used up, so it is kept in {}",
            Escaped::path(&path)
        ));
    }
    FOLDER.get().map(std::fs::remove_dir_all);
}

/// A dump would hold every key that is in memory. Any process may lower these two settings.
#[cfg(unix)]
pub fn forbid_core_dumps() {
    use rustix::process::{self, Resource, Rlimit};
    let _ = process::setrlimit(Resource::Core, Rlimit { current: Some(0), maximum: Some(0) });
    // Linux ignores that limit if it pipes dumps to a program, as to systemd's. This hides the
    // process from debuggers too, but leaves it `/proc/self/fd` and `/proc/self/status`.
    #[cfg(any(target_os = "linux", target_os = "android"))]
    let _ = process::set_dumpable_behavior(process::DumpableBehavior::NotDumpable);
}

/// If no handler can be set, an interrupt only leaves a hidden temporary file.
#[cfg(unix)]
pub fn watch(console: &'static Console) {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    // A signal that was ignored, as under `nohup`, must stay so. Only Linux says which those are.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let ignored = mask.unwrap_or(1 << (SIGHUP - 1));
    let wanted =
        [SIGHUP, SIGINT, SIGTERM].into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
    let Ok(mut signals) = signal_hook::iterator::Signals::new([0; 0]) else { return };
    let handle = signals.handle();
    let started = std::thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().find(|_| is_fatal()) {
            clean_up(console);
            // Dying by the signal tells a calling shell to stop too.
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    // A signal that is once caught never gets its default action back, so the thread comes first.
    if started.is_ok() {
        wanted.for_each(|signal| drop(handle.add_signal(signal)));
    }
}

#[cfg(windows)]
pub fn watch(console: &'static Console) {
    let _ = ctrlc::set_handler(move || {
        if is_fatal() {
            clean_up(console);
            std::process::exit(130);
        }
    });
}
