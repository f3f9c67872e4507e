//! The files that the client writes: what is replaced, what is written through, and what is kept.
