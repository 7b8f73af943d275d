//! Whatever gives readings over frequency: a network analyzer, an analyzer with a source of its
//! own, a plug-in, or a power sensor. One with no source may be stepped with a generator,
//! or with a device that transmits by itself.

mod interface;
mod reflection;
mod stepped;
mod tuned;

pub use interface::{Emitter, Output, Pace, Reading, Receiver, Setup};
pub use reflection::{Correction, Port, Reflection};
pub use stepped::Stepped;
pub use tuned::Tuned;
