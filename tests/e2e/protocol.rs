//! Interrupts and serial control against servers that differ.
