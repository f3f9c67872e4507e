//! ZMODEM. The reference is Chuck Forsberg's "The ZMODEM Inter Application File Transfer Protocol".

mod detector;
pub(super) mod frame;
pub(super) mod reader;
mod receiver;
mod sender;
mod stream;
mod window;

pub use detector::{OfferDetector, ZmodemOffer};
pub use receiver::ZmodemReceiver;
pub use sender::ZmodemSender;
