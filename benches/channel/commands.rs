//! `listen` and `connect`: bulk transfers, memory, and many sessions at once.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::thread;
use std::time::Instant;

use otmac::channel::{Connection, Options, Received};

use crate::process::Process;
use crate::relay::{Relay, distinct_keys};
use crate::service::{self, Echo};
use crate::timing::{Shell, interleave};
use crate::{Outcome, library};

const GIB: u64 = 1 << 30;

const TURNS: usize = 3;

fn with_content() -> Outcome<Shell> {
    let shell = Shell::new()?;
    shell.run(&format!("head -c {GIB} /dev/urandom > content; head -c 32 /dev/urandom > secret"));
    shell.run("otmac keygen a b --tags 200000; sync");
    Ok(shell)
}

fn report<const N: usize>(names: [&str; N], times: [f64; N]) {
    for (name, time) in names.iter().zip(times) {
        let rate = GIB as f64 / time / 1e9;
        println!(
            "  {name}: {time:.2} s, {rate:.2} GB/s; otmac has {:.2} of that rate",
            time / times[0]
        );
    }
}

/// A service that reads to the end, and answers with the number of bytes.
fn counter() -> Outcome<SocketAddr> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    thread::spawn(move || {
        let mut buffer = vec![0; 256 << 10];
        for mut client in listener.incoming().flatten() {
            let mut count = 0;
            while let Ok(len @ 1..) = client.read(&mut buffer) {
                count += len;
            }
            let _ = client.write_all(count.to_string().as_bytes());
        }
    });
    Ok(address)
}

/// `spiped` announces no port, so it is given one that was free a moment ago.
fn spiped(shell: &Shell, mode: &str, target: SocketAddr) -> Outcome<(Process, SocketAddr)> {
    let source = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
    let mut process =
        Process::start(shell, &format!("spiped -F {mode} -s {source} -t {target} -k secret"));
    while TcpStream::connect(source).is_err() {
        process.pause();
    }
    Ok((process, source))
}

/// The two commands in front of a service, with what `between` puts between them.
fn ends(
    shell: &Shell,
    service: SocketAddr,
    between: impl FnOnce(SocketAddr) -> SocketAddr,
) -> [Process; 2] {
    let mut listener =
        Process::start(shell, &format!("otmac listen --book b --to {service} 127.0.0.1:0"));
    let link = between(listener.address());
    [listener, Process::start(shell, &format!("otmac connect --book a --from 127.0.0.1:0 {link}"))]
}

pub fn transfer() -> Outcome {
    let shell = with_content()?;
    let run = |listen: &str, connect: &str| {
        let mut listener = Process::start(&shell, listen);
        shell.run(&format!("{connect}{} < content", listener.address()));
        listener.succeed();
    };
    let socat = |options: &str| {
        let listen = format!("socat -d -d -u {options} TCP-LISTEN:0,bind=127.0.0.1 -");
        run(&listen, &format!("socat -u {options} - TCP:"));
    };
    let (_server, address) = spiped(&shell, "-d", counter()?)?;
    let spipe = format!("test $(spipe -t {address} -k secret < content) = {GIB}");
    let times = interleave(
        TURNS,
        [
            &mut || run("otmac listen --book b 127.0.0.1:0", "otmac connect --book a "),
            &mut || socat(""),
            &mut || socat("-b 262144"),
            &mut || shell.run(&spipe),
        ],
    );
    println!("1 GiB from standard input");
    report(["otmac", "socat", "socat -b 262144", "spipe to spiped"], times);
    Ok(())
}

pub fn tunnel() -> Outcome {
    let shell = with_content()?;
    let service = counter()?;
    let [listener, mut connector] = ends(&shell, service, |address| address);
    let (_server, address) = spiped(&shell, "-d", service)?;
    let (_client, theirs) = spiped(&shell, "-e", address)?;
    let send = |address| {
        let mut socket = TcpStream::connect(address).unwrap();
        io::copy(&mut File::open(shell.path("content")).unwrap(), &mut socket).unwrap();
        socket.shutdown(Shutdown::Write).unwrap();
        assert_eq!(io::read_to_string(socket).unwrap(), GIB.to_string());
    };
    let ours = connector.address();
    let times = interleave(TURNS, [&mut || send(ours), &mut || send(theirs)]);
    println!("1 GiB from a client to a service");
    report(["otmac", "spiped"], times);
    println!("  listen: {:.1} MiB; connect: {:.1} MiB", listener.peak_mib(), connector.peak_mib());
    Ok(())
}

pub fn memory() -> Outcome {
    let shell = with_content()?;
    let timed = |verb: &str, rest: &str| {
        Process::start(&shell, &format!("time -o {verb} -f %M otmac {verb} {rest}"))
    };
    let peak = |verb: &str| -> Outcome<String> {
        let kib: f64 = fs::read_to_string(shell.path(verb))?.trim().parse()?;
        Ok(format!("{verb} {:.1} MiB", kib / 1024.0))
    };
    println!("peak memory, with 1 GiB each way at once");
    let cases = [
        ("as it comes", "< content"),
        ("to readers that stall", "--linger 5000 < content > >(sleep 2; cat > /dev/null)"),
    ];
    for (case, rest) in cases {
        let mut listener = timed("listen", &format!("--book b 127.0.0.1:0 {rest}"));
        timed("connect", &format!("--book a {} {rest}", listener.address())).succeed();
        listener.succeed();
        println!("  {case}: {}, {}", peak("listen")?, peak("connect")?);
    }

    let mut listener = timed("listen", "--book b 127.0.0.1:0 < content");
    let socket = TcpStream::connect(listener.address())?;
    let book = library::open(&shell.path(""), "a")?;
    let link = Connection::connect(book, &socket, &Options::default())?;
    let (mut reader, mut writer) = link.split(&socket)?;
    let longest = vec![7; writer.session().max_message()];
    thread::scope(|scope| {
        scope.spawn(|| while reader.receive().unwrap() != Received::End {});
        (0..GIB / longest.len() as u64).try_for_each(|_| writer.send(&longest))
    })?;
    writer.finish(&mut reader)?;
    listener.succeed();
    println!("  from a peer that sends the longest messages: {}", peak("listen")?);
    Ok(())
}

pub fn crowd() -> Outcome {
    let shell = Shell::new()?;
    shell.run("otmac keygen a b --tags 200000; sync");
    let mut relay = None;
    let [listener, mut connector] =
        ends(&shell, Echo::start().address, |address| relay.insert(Relay::to(address)).address);
    let address = connector.address();
    let start = Instant::now();
    service::crowd(address, 200, 1 << 20);
    println!("200 sessions at once, each echoing 1 MiB: all whole in {:.1?}", start.elapsed());
    println!("  {} records, each with its own key", distinct_keys(&relay.unwrap().seen()).len());
    println!("  listen: {:.1} MiB; connect: {:.1} MiB", listener.peak_mib(), connector.peak_mib());
    Ok(())
}
