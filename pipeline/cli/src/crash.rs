//! Outliving a log that crashes or hangs the HDF5 library, or any other reader.
//!
//! A count that crashes while it reads starts itself again. The store's journal then names the
//! logs that were open, and each of those is tried in a process of its own first.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

const TRIAL: &str = "LOADSPEC_TRIAL";
const STALL_SECONDS: u64 = 600;

/// The files that this process is only to try, if it was started for that.
pub fn trial() -> Option<Vec<PathBuf>> {
    let files = (0..).map_while(|number| std::env::var_os(format!("{TRIAL}_{number}")));
    Some(Vec::from_iter(files.map(PathBuf::from))).filter(|files| !files.is_empty())
}

/// Whether the same command, on these files alone, ends of its own accord.
pub fn survives(files: &[&Path]) -> bool {
    let files = files
        .iter()
        .enumerate()
        .map(|(number, path)| (format!("{TRIAL}_{number}"), OsString::from(path)));
    let status = std::env::current_exe().and_then(|program| {
        Command::new(program)
            .args(std::env::args_os().skip(1))
            .envs(files)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status()
    });
    status.is_ok_and(|status| status.success())
}

/// From here on, a crash while a log is read prints `message`, unless the count can restart.
pub fn watch(restarts: bool, message: String) {
    #[cfg(unix)]
    signals::install(restarts && trial().is_none(), message);
    let limit =
        std::env::var("LOADSPEC_STALL_SECONDS").ok().and_then(|seconds| seconds.parse().ok());
    let limit = Duration::from_secs(limit.unwrap_or(STALL_SECONDS).max(1));
    // Without a thread to spare, the run only loses its watchdog.
    let _ = std::thread::Builder::new().spawn(move || {
        loop {
            let before = loadspec_batch::heartbeats();
            std::thread::sleep(limit);
            if loadspec_batch::is_reading() && loadspec_batch::heartbeats() == before {
                std::process::abort();
            }
        }
    });
}

#[cfg(unix)]
#[allow(unsafe_code)]
mod signals {
    use std::ffi::{CString, OsString, c_char, c_int};
    use std::os::unix::ffi::OsStringExt;
    use std::sync::OnceLock;

    const RESTARTS: &str = "LOADSPEC_RESTARTS";
    /// Each restart sets at least one log aside, unless the crash is no log's fault.
    const MAX_RESTARTS: u32 = 100;

    /// All that the handler needs, since it may not allocate.
    struct Prepared {
        /// The program, and the addresses of its arguments and environment, each ending in zero.
        restart: Option<(CString, Vec<usize>, Vec<usize>)>,
        message: String,
    }

    static PREPARED: OnceLock<Prepared> = OnceLock::new();

    fn addresses(texts: impl Iterator<Item = OsString>) -> Vec<usize> {
        let leaked = |text: OsString| {
            CString::new(text.into_vec()).unwrap_or_default().into_raw().expose_provenance()
        };
        texts.map(leaked).chain([0]).collect()
    }

    pub fn install(restarts: bool, message: String) {
        let done: u32 =
            std::env::var(RESTARTS).ok().and_then(|count| count.parse().ok()).unwrap_or(0);
        let inherited = std::env::vars_os().filter(|(name, _)| name != RESTARTS);
        let variables = inherited.chain([(RESTARTS.into(), (done + 1).to_string().into())]);
        let variables = variables.map(|(name, value)| [name, value].join("=".as_ref()));
        let program = std::env::current_exe()
            .ok()
            .and_then(|path| CString::new(path.into_os_string().into_vec()).ok());
        let program = program.filter(|_| restarts && done < MAX_RESTARTS);
        let restart =
            program.map(|program| (program, addresses(std::env::args_os()), addresses(variables)));
        let _ = PREPARED.set(Prepared { restart, message });
        for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGFPE, libc::SIGILL] {
            // SAFETY: all zeros are a valid `sigaction`, and `handle` has the signature of a handler.
            unsafe {
                let mut action: libc::sigaction = std::mem::zeroed();
                action.sa_sigaction = handle as extern "C" fn(c_int) as usize;
                // A signal that stayed blocked would still be so in the restarted program.
                action.sa_flags = libc::SA_ONSTACK | libc::SA_NODEFER;
                libc::sigaction(signal, &action, std::ptr::null_mut());
            }
        }
    }

    extern "C" fn handle(signal: c_int) {
        // SAFETY: each of these calls may be made in a handler, and their arguments are leaked or
        // static, with both lists ending in a null pointer.
        unsafe {
            if let Some(Prepared { restart, message }) =
                PREPARED.get().filter(|_| loadspec_batch::is_reading())
            {
                if let Some((program, arguments, variables)) = restart {
                    libc::execve(
                        program.as_ptr(),
                        arguments.as_ptr().cast::<*const c_char>(),
                        variables.as_ptr().cast(),
                    );
                }
                libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
                libc::_exit(1);
            }
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
}
