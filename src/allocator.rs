//! The command's memory allocator.

/// Thousands of agents in one process allocate small messages on one thread and free them on another.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Huge pages speed up a large solve, but would add megabytes to each small daemon.
pub fn allow_huge_pages(allowed: bool) {
    // Where the kernel refuses, only speed or size suffers.
    #[cfg(target_os = "linux")]
    let _ = nix::sys::prctl::set_thp_disable(!allowed);
    #[cfg(not(target_os = "linux"))]
    let _ = allowed;
}
