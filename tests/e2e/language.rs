//! Flags, words, targets and files as people write them.
