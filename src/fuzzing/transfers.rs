//! Both ends of a file transfer.
