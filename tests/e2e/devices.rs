//! `--exec`, `login` and `exec`.
