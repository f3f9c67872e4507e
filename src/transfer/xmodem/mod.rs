//! XMODEM, and YMODEM, which adds a block 0 with each file's name. The reference is Chuck Forsberg's
//! "XMODEM/YMODEM Protocol Reference".

mod block;
mod receiver;
mod sender;

pub use receiver::XmodemReceiver;
pub use sender::XmodemSender;
