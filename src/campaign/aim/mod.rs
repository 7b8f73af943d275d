//! Aiming: an operator moves the axes and watches the level, with no run or in a pause of one.

mod interlude;
mod peak;
mod remote;
mod session;
mod view;

pub use interlude::interlude;
pub use remote::{Remote, Task};
pub use session::attend;
pub use view::{Aim, AimedAxis, Rf};
