//! Time and memory limits, threads and Ctrl-C.

use crate::shell::Shell;

/// A call whose answer `easy` is plainly certain, and whose answer `hard` is beyond any SAT solver
/// in a test's time: some two of 16 pigeons share one of 15 holes, whichever hole each one takes.
pub fn pigeons(shell: &Shell) -> &'static str {
    let mut rows = "pigeon,hole,loft\n100,100,easy\n101,100,easy\n".to_owned();
    for pigeon in 0..16 {
        rows.extend((0..15).map(|hole| format!("{pigeon},{hole},hard\n")));
    }
    shell.write("p.csv", rows);
    let query = "SELECT a.loft FROM p a JOIN p b ON a.hole = b.hole AND a.pigeon < b.pigeon";
    shell.write("p.sql", query);
    "query -t p.csv -k p=pigeon -f p.sql"
}

#[test]
fn a_timeout_prints_what_was_decided_and_names_the_rest() {
    let shell = Shell::new();
    let line = format!("{} --timeout 3", pigeons(&shell));
    for flags in ["", "-o out.parquet"] {
        let run = shell.run(&format!("{line} {flags}"));
        assert_eq!((run.code, &*run.out), (3, "loft\neasy\n"), "{run:?}");
        assert!(run.err.contains("hard") && !run.err.contains("easy"));
    }
    assert_eq!(shell.files(), ["p.csv", "p.sql", "t.csv"]);
}

#[test]
fn a_memory_limit_ends_with_advice() {
    let shell = Shell::new();
    let run = shell.run(&format!("{} --memory-limit 1MB", pigeons(&shell)));
    assert_eq!((run.code, &*run.out), (3, ""), "{run:?}");
    assert!(run.err.contains("--memory-limit"), "{run:?}");
}

#[test]
fn threads_and_methods_do_not_change_the_answers() {
    let shell = Shell::example();
    for flags in [
        "--threads 1",
        "--threads 3",
        "--method sat",
        "--method polynomial",
    ] {
        let run = shell.run(&format!("query {flags} -f buyers.sql"));
        assert_eq!(run.rows(), "name\nElm Books\nFjord Foods\n");
    }
}

#[cfg(unix)]
mod ctrl_c {
    use std::io::Write;
    use std::process::{Child, Command};

    use super::*;
    use crate::shell::Run;

    fn interrupt(child: Child) -> Run {
        let kill = format!("kill -INT {}", child.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        child.wait_with_output().unwrap().into()
    }

    /// More than a pipe holds: once it is written, the program is reading, and so hears Ctrl-C.
    fn blanks() -> Vec<u8> {
        vec![b'\n'; 200_000]
    }

    #[test]
    fn ends_a_wait_for_standard_input() {
        let shell = Shell::new();
        for line in [r#"query -t t=- -o out.csv "SELECT a FROM t""#, "query -f -"] {
            let mut child = shell.command(line).spawn().unwrap();
            let mut still_open = child.stdin.take().unwrap();
            still_open.write_all(&blanks()).unwrap();
            let run = interrupt(child);
            assert_eq!((run.code, &*run.out, &*run.err), (130, "", ""));
            assert_eq!(shell.files(), ["t.csv"]);
        }
    }

    #[test]
    fn ends_the_solver_and_leaves_no_file() {
        let shell = Shell::new();
        let line = pigeons(&shell).replace("-t p.csv", "-t p=- -o out.csv");
        let mut child = shell.command(&line).spawn().unwrap();
        let input = [shell.read("p.csv").into_bytes(), blanks()].concat();
        child.stdin.take().unwrap().write_all(&input).unwrap();
        // Any moment must do, but this one is most likely inside the solver.
        std::thread::sleep(std::time::Duration::from_millis(700));
        let run = interrupt(child);
        assert_eq!((run.code, &*run.out), (130, ""), "{run:?}");
        assert_eq!(shell.files(), ["p.csv", "p.sql", "t.csv"]);
    }
}
