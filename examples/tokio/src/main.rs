//! Both ends of a session under `tokio`. Each sends 8 MB while it receives the other's.

use std::error::Error;
use std::sync::Arc;

use otmac::book::{self, Book, StateFolder};
use otmac::channel::{AsyncConnection, Options, Received};
use tokio::net::{TcpListener, TcpStream};

/// Returns how many bytes arrived, once the peer has agreed that it got all of this end's.
async fn talk(link: AsyncConnection<TcpStream>) -> Result<usize, book::Error> {
    // A write waits while the peer does not read, so the two halves must run at once.
    let (mut reader, mut writer) = link.split();
    let send = async {
        let message = vec![7; 1_000_000];
        for _ in 0..8 {
            writer.send(&message).await?;
        }
        writer.end().await
    };
    let receive = async {
        let mut len = 0;
        while let Received::Message(message) = reader.receive().await? {
            len += message.len();
        }
        Ok(len)
    };
    let ((), len) = tokio::try_join!(send, receive)?;
    writer.finish(&mut reader).await?;
    Ok(len)
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let dir = tempfile::tempdir()?;
    let [a, b, state] = ["a", "b", "state"].map(|name| dir.path().join(name));
    let (a, b) = Book::generate_pair(a, b, Default::default(), 99, &StateFolder::at(state))?;
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let dialled = TcpStream::connect(listener.local_addr()?).await?;
    let (answered, _) = listener.accept().await?;

    let options = Options::default();
    let (initiator, responder) = tokio::try_join!(
        AsyncConnection::connect(Arc::new(a), dialled, &options),
        AsyncConnection::accept(Arc::new(b), answered, &options),
    )?;
    let peer = tokio::spawn(talk(responder));
    let len = talk(initiator).await?;
    println!("the ends received {len} and {} bytes", peer.await??);
    Ok(())
}
