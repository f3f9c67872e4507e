//! What the benchmark needs from the system that the standard library lacks.

use std::io::Write;
use std::os::fd::AsFd;
use std::time::Duration;

/// Bytes to be sent over and over. On Linux that is done with sendfile, which costs the sender almost nothing.
pub struct RepeatedBytes<'a> {
    bytes: &'a [u8],
    #[cfg(target_os = "linux")]
    file: std::fs::File,
}

#[cfg(target_os = "linux")]
impl<'a> RepeatedBytes<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let file = rustix::fs::memfd_create("data", rustix::fs::MemfdFlags::CLOEXEC).unwrap();
        let mut file = std::fs::File::from(file);
        file.write_all(bytes).unwrap();
        Self { bytes, file }
    }

    pub fn send(&self, to: &mut (impl AsFd + Write)) {
        let mut offset = 0;
        while let left @ 1.. = self.bytes.len() - offset as usize {
            rustix::fs::sendfile(&*to, &self.file, Some(&mut offset), left).unwrap();
        }
    }
}

#[cfg(not(target_os = "linux"))]
impl<'a> RepeatedBytes<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes }
    }

    pub fn send(&self, to: &mut (impl AsFd + Write)) {
        to.write_all(self.bytes).unwrap();
    }
}

/// User and system time of all the children that have been waited for.
pub fn children_cpu_time() -> Duration {
    // SAFETY: the structure holds only integers, and getrusage writes nothing else.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        assert_eq!(libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage), 0);
        usage
    };
    let duration = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
    duration(usage.ru_utime) + duration(usage.ru_stime)
}
