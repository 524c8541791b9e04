//! A command that runs beside the benchmark.

use std::fs::{self, File};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::NamedTempFile;

use crate::timing::Shell;

pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    /// The command replaces its shell, so that dropping this stops it.
    pub fn start(shell: &Shell, command: &str) -> Self {
        let log = NamedTempFile::new().unwrap();
        let child = Command::new("bash")
            .args(["-c", &format!("exec {command}")])
            .current_dir(shell.path(""))
            .env("OTMAC_STATE_DIR", shell.path("state"))
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(File::create(&log).unwrap())
            .spawn()
            .unwrap();
        Self { child, log }
    }

    fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    /// Waits for the address that it announces.
    pub fn address(&mut self) -> SocketAddr {
        loop {
            let log = self.log();
            let mut lines = log.split_inclusive('\n').filter(|line| line.ends_with('\n'));
            if let Some(line) = lines.find(|line| line.contains("listening on ")) {
                return line.split_whitespace().last().unwrap().parse().unwrap();
            }
            self.pause();
        }
    }

    /// Gives it a moment to get ready.
    fn pause(&mut self) {
        assert!(self.child.try_wait().unwrap().is_none(), "{}", self.log());
        std::thread::sleep(Duration::from_millis(1));
    }

    pub fn succeed(mut self) {
        assert!(self.child.wait().unwrap().success(), "{}", self.log());
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
