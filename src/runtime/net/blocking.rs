//! Work that blocks and cannot be cancelled, on a thread that can be left behind.

use mio::Waker;
use std::io;
use std::sync::{Arc, mpsc};

pub struct BlockingTask<T>(mpsc::Receiver<T>);

impl<T: Send + 'static> BlockingTask<T> {
    pub fn start(waker: &Arc<Waker>, work: impl FnOnce() -> T + Send + 'static) -> io::Result<Self> {
        let ((sender, receiver), waker) = (mpsc::channel(), Arc::clone(waker));
        std::thread::Builder::new().spawn(move || {
            _ = sender.send(work());
            _ = waker.wake();
        })?;
        Ok(Self(receiver))
    }

    /// Gives the result once, when it is there.
    pub fn result(&mut self) -> Option<T> {
        self.0.try_recv().ok()
    }
}
