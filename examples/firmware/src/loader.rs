//! Stands in for a boot loader with two slots, which reverts an image that does not confirm itself.

use core::ffi::CStr;

use crate::{Failure, File, host, print};

#[derive(Clone, Copy)]
pub struct Image {
    pub content: &'static CStr,
    pub tag_file: &'static CStr,
}

/// What arrives over the link.
pub const DOWNLOAD: Image = Image { content: c"image.bin", tag_file: c"image.bin.otmac" };

const SLOTS: [Image; 2] = [
    Image { content: c"slot-0.bin", tag_file: c"slot-0.otmac" },
    Image { content: c"slot-1.bin", tag_file: c"slot-1.otmac" },
];

impl Image {
    pub fn is_there(self) -> bool {
        File::open(self.tag_file).is_ok()
    }

    pub fn move_to(self, slot: Self) -> Result<(), Failure> {
        for (from, to) in [(self.content, slot.content), (self.tag_file, slot.tag_file)] {
            let mut to = File::create(to)?;
            File::open(from)?.receive(|packet| to.put(packet))?;
        }
        host::remove(self.tag_file)
    }

    /// Its first two bytes stand for its version.
    fn version(self) -> Result<[u8; 2], Failure> {
        let mut version = [0; 2];
        File::open(self.content)?.get(&mut version).map(|()| version)
    }

    pub fn announce(self, what: &str) -> Result<(), Failure> {
        let [a, b] = self.version()?.map(char::from);
        print(format_args!("{what} {a}{b}"));
        Ok(())
    }

    /// An image whose version begins with `x` is one that crashes.
    pub fn test_itself(self) -> Result<(), Failure> {
        if matches!(self.version()?, [b'x', _]) { Err(Failure::Crash) } else { Ok(()) }
    }
}

/// One byte, so that it changes at once. Its lowest bit is the slot that was last confirmed.
pub struct Loader(u8);

const STATE: &CStr = c"loader.bin";
const REQUESTED: u8 = 2;
const ON_TRIAL: u8 = 4;

impl Loader {
    /// In the factory: the download becomes the first image.
    pub fn install() -> Result<(), Failure> {
        DOWNLOAD.move_to(SLOTS[0])?;
        File::create(STATE)?.put(&[0])
    }

    /// Gives a staged image one trial.
    pub fn start() -> Result<Self, Failure> {
        let mut state = [0];
        File::open(STATE)?.get(&mut state)?;
        let mut loader = Self(state[0]);
        if loader.0 & ON_TRIAL != 0 {
            loader.set(loader.0 & 1)?;
            print("reverted");
        } else if loader.0 & REQUESTED != 0 {
            loader.set(loader.0 & 1 | ON_TRIAL)?;
        }
        Ok(loader)
    }

    fn set(&mut self, state: u8) -> Result<(), Failure> {
        self.0 = state;
        File::edit(STATE, 0)?.put(&[state])
    }

    fn slot(&self) -> u8 {
        self.0 & 1 ^ u8::from(self.0 & ON_TRIAL != 0)
    }

    pub fn running(&self) -> Image {
        SLOTS[usize::from(self.slot())]
    }

    pub fn spare(&self) -> Image {
        SLOTS[usize::from(self.slot() ^ 1)]
    }

    /// Keeps the image that runs, and says whether it was on trial.
    pub fn confirm(&mut self) -> Result<bool, Failure> {
        let is_on_trial = self.0 & ON_TRIAL != 0;
        if is_on_trial {
            self.set(self.slot())?;
        }
        Ok(is_on_trial)
    }

    pub fn request_trial(&mut self) -> Result<(), Failure> {
        self.set(self.0 | REQUESTED)
    }
}
