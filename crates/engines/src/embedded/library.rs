//! Finding the shared libraries. One that is loaded stays loaded, since it may have threads.
#![allow(unsafe_code, reason = "a C interface has no safe form")]

use std::env::{self, consts};
use std::ffi::{OsStr, OsString};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use libloading::Library;

/// Prints where DuckDB's extension module is, and then where Python's own library may be.
const ASK_PYTHON: &str = "\
import importlib.util, os, sys, sysconfig
print((importlib.util.find_spec('_duckdb') or importlib.util.find_spec('duckdb.duckdb')).origin)
name = sysconfig.get_config_var('INSTSONAME') or ''
for folder in sysconfig.get_config_var('LIBDIR'), os.path.join(sys.base_prefix, 'lib'):
    print(os.path.join(folder or '', name))
print('libpython%d.%d.so.1.0' % sys.version_info[:2])";

const NO_DUCKDB: &str = "its library was not found\n  \
    run `pip install duckdb` for the python3 on the PATH, or set EITHERWAY_DUCKDB to the path of \
    libduckdb, from duckdb.org";

static PYTHON: OnceLock<PathBuf> = OnceLock::new();

/// Names the Python whose `duckdb` package is to be used, in place of the one on the `PATH`.
pub fn look_in_python(interpreter: PathBuf) {
    PYTHON.get_or_init(|| interpreter);
}

fn load(path: &OsStr) -> Result<&'static Library, String> {
    // SAFETY: loading runs the library's initialisers, and these are the libraries that the user
    // has installed or named for this purpose.
    let library = unsafe { Library::new(path) };
    let library = library.map_err(|why| {
        let cause = std::error::Error::source(&why).map_or(why.to_string(), ToString::to_string);
        format!("cannot load {}: {cause}", path.display())
    })?;
    Ok(Box::leak(Box::new(library)))
}

pub(super) fn sqlite() -> Result<&'static Library, String> {
    if let Some(path) = env::var_os("EITHERWAY_SQLITE") {
        return load(&path);
    }
    let names = [
        "libsqlite3.so.0",
        "libsqlite3.dylib",
        "sqlite3.dll",
        "winsqlite3.dll",
    ];
    let found = names.iter().find_map(|name| load(name.as_ref()).ok());
    found.ok_or_else(|| {
        "its library was not found\n  \
         install libsqlite3 with the system's package manager, or set EITHERWAY_SQLITE to its path"
            .to_owned()
    })
}

pub(super) fn duckdb() -> Result<&'static Library, String> {
    static LOADED: OnceLock<&'static Library> = OnceLock::new();
    if let Some(path) = env::var_os("EITHERWAY_DUCKDB") {
        return load(&path);
    }
    if let Some(library) = LOADED.get() {
        return Ok(library);
    }
    let name = OsString::from(format!(
        "{}duckdb{}",
        consts::DLL_PREFIX,
        consts::DLL_SUFFIX
    ));
    let library = from_python().or_else(|why| load(&name).map_err(|_| why))?;
    Ok(LOADED.get_or_init(|| library))
}

/// DuckDB's Python package has all of DuckDB in its extension module.
fn from_python() -> Result<&'static Library, String> {
    let python = PYTHON.get().cloned().unwrap_or("python3".into());
    // With `-c`, Python would import from the current folder, which may be anyone's.
    let script = format!("import sys\nsys.path[:] = filter(None, sys.path)\n{ASK_PYTHON}");
    let mut command = Command::new(python);
    let output = command.args(["-c", &script]).stdin(Stdio::null()).output();
    let printed = output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned());
    let printed = printed.unwrap_or_default();
    let mut paths = printed.lines().map(OsStr::new);
    let module = paths.next().ok_or(NO_DUCKDB)?;
    load(module).or_else(|_| {
        // Outside Python, the module's references to it must lead somewhere. None is followed.
        #[cfg(unix)]
        {
            use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_LAZY};
            // SAFETY: as in `load`.
            let open = |path| unsafe { Library::open(Some(path), RTLD_GLOBAL | RTLD_LAZY) }.ok();
            std::mem::forget(paths.find_map(open));
        }
        load(module).map_err(|why| {
            format!(
                "{why}\n  use the command that `pip install eitherway` makes, \
                 or set EITHERWAY_DUCKDB to the path of libduckdb, from duckdb.org"
            )
        })
    })
}
