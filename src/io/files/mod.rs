//! Where named files are: on the disk, or in memory in a browser, which has no disk. Scenes, meshes, models and the
//! cache all go through here, so they work alike on both.

#[cfg(not(browser))]
mod disk;
#[cfg(any(browser, test))]
#[cfg_attr(not(browser), expect(unreachable_pub, reason = "elsewhere it is only tested"))]
mod memory;

#[cfg(not(browser))]
pub(crate) use disk::*;
#[cfg(browser)]
pub use memory::{add_file, remove_files};
#[cfg(browser)]
pub(crate) use memory::{exists, is_file, names_in, read, write_with_folder};
