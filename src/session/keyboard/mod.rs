//! The user's input, from a terminal or redirected, on its way to the editor and the server.

mod bindings;
mod context;
mod escape;
mod keys;
mod paste;
mod reader;
mod redirected;
mod trap;

pub use context::InputContext;
pub use escape::InputRequest;
pub use paste::PasteDetector;
pub use reader::Keyboard;
