//! What a member can learn from the frames that it sees, through the public interface only.

mod families;
mod masks;
mod observer;
mod private;
mod recording;
mod swap;
mod totals;
