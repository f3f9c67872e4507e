//! The first screens: `-h`, `--help`, `?` and the completions.
