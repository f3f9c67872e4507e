//! Runs work that blocks on a thread, and wakes the event loop when there is a result.
//!
//! Such work cannot be cancelled, so the threads are never joined: dropping a handle abandons its thread.

use mio::Waker;
use std::io;
use std::sync::{Arc, mpsc};
use std::time::Duration;

/// One blocking call, such as a name lookup, that is running on a thread.
pub struct BlockingTask<T> {
    result: mpsc::Receiver<T>,
}

impl<T: Send + 'static> BlockingTask<T> {
    pub fn start(waker: &Arc<Waker>, work: impl FnOnce() -> T + Send + 'static) -> io::Result<Self> {
        Ok(Self { result: spawn(waker, |reply| reply(work()))? })
    }

    /// Returns the result once, as soon as the work has finished.
    pub fn result(&mut self) -> Option<T> {
        self.result.try_recv().ok()
    }
}

/// A thread that serves blocking requests on one file in order, until this handle is dropped.
pub struct WorkerThread<Request, Reply> {
    requests: mpsc::Sender<Request>,
    replies: mpsc::Receiver<io::Result<Reply>>,
}

impl<Request: Send + 'static, Reply: Send + 'static> WorkerThread<Request, Reply> {
    /// The thread calls `open` at once, and then `serve` with the opened file for each request. If `open`
    /// fails, its error is the only reply.
    pub fn start<File: 'static>(
        waker: &Arc<Waker>,
        open: impl FnOnce() -> io::Result<File> + Send + 'static,
        serve: fn(&File, Request) -> io::Result<Reply>,
    ) -> io::Result<Self> {
        let (requests, incoming) = mpsc::channel();
        let replies = spawn(waker, move |reply| match open() {
            Ok(file) => incoming.into_iter().for_each(|request| reply(serve(&file, request))),
            Err(error) => reply(Err(error)),
        })?;
        Ok(Self { requests, replies })
    }

    pub fn request(&self, request: Request) {
        _ = self.requests.send(request);
    }

    /// Returns the next reply, if it is there within `timeout`.
    pub fn reply(&self, timeout: Duration) -> Option<io::Result<Reply>> {
        self.replies.recv_timeout(timeout).ok()
    }
}

/// Runs `work` on a new thread, and gives it a function that sends a value back and wakes the loop.
fn spawn<T: Send + 'static>(
    waker: &Arc<Waker>,
    work: impl FnOnce(&dyn Fn(T)) + Send + 'static,
) -> io::Result<mpsc::Receiver<T>> {
    let ((sender, receiver), waker) = (mpsc::channel(), Arc::clone(waker));
    std::thread::Builder::new().spawn(move || {
        work(&|value| {
            _ = sender.send(value);
            _ = waker.wake();
        })
    })?;
    Ok(receiver)
}
