//! What the screen shows, and the history.
