//! What a device prints during `login` and `exec`.
