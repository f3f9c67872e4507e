//! The user's input, from a terminal or redirected, on its way to the editor and the server.

mod escape;
mod keys;
mod line;
mod redirected;
mod trap;

pub use escape::InputRequest;
pub use keys::Keyboard;
pub use line::InputContext;
