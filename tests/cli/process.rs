//! twinvm among other processes: what it inherits, how it dies, and the commands that it starts.

use std::io::{self, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{mem, ptr};

use rstest::rstest;
use twinvm::host::Return;

use super::failures::{await_line, interrupt, start};
use super::guests::{Guest, On, holding, minimal, pcode};
use crate::common::{ENGINES, Run, Scratch, send};

/// Has the command's process make some system calls before it becomes twinvm.
fn inheriting(command: &mut Command, prepare: fn() -> libc::c_int) -> &mut Command {
    // SAFETY: between fork and exec only system calls are allowed, and each `prepare` in this
    // file makes no others.
    unsafe {
        command.pre_exec(move || match prepare() {
            0.. => Ok(()),
            _ => Err(io::Error::last_os_error()),
        })
    }
}

fn block_all_signals() -> libc::c_int {
    // SAFETY: zero is a valid `sigset_t`, and the calls use only this one.
    unsafe {
        let mut all = mem::zeroed();
        libc::sigfillset(&mut all);
        libc::sigprocmask(libc::SIG_BLOCK, &all, ptr::null_mut())
    }
}

fn ignore<const SIGNAL: libc::c_int>() -> libc::c_int {
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(SIGNAL, libc::SIG_IGN) };
    0
}

fn leave_terminal() -> libc::c_int {
    // SAFETY: `setsid` has no preconditions.
    unsafe { libc::setsid() }
}

/// Gives the process a terminal of its own, which stays open for as long as it does.
fn take_terminal() -> libc::c_int {
    // SAFETY: no request takes a pointer, and each fails on a descriptor that is not open.
    unsafe {
        libc::setsid();
        let master = libc::posix_openpt(libc::O_RDWR | libc::O_NOCTTY);
        libc::unlockpt(master);
        let terminal = libc::ioctl(master, libc::TIOCGPTPEER, libc::O_RDWR);
        libc::ioctl(terminal, libc::TIOCSCTTY, 0)
    }
}

/// Does what systemd's `MemoryDenyWriteExecute` does on any kernel: `mprotect` refuses `PROT_EXEC`.
fn deny_executable_memory() -> libc::c_int {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
    const NUMBER: u32 = 0;
    const THIRD_ARGUMENT: u32 = 32;

    let step = |code: u32, k, jf| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf,
        k,
    };
    let mut steps = [
        step(BPF_LD | BPF_W | BPF_ABS, NUMBER, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_mprotect as u32, 3),
        step(BPF_LD | BPF_W | BPF_ABS, THIRD_ARGUMENT, 0),
        step(BPF_JMP | BPF_JSET, libc::PROT_EXEC as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let filter = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    // SAFETY: the second call reads the filter and its steps, which outlive it.
    unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1_u64, 0_u64, 0_u64, 0_u64);
        libc::prctl(
            libc::PR_SET_SECCOMP,
            u64::from(libc::SECCOMP_MODE_FILTER),
            &raw const filter,
        )
    }
}

/// Runs a shell command by `winx` or `host(1)`, and ends with its exit status.
fn commanding(on: On, line: &str) -> Guest {
    let length = line.len();
    match on {
        On::PCode => pcode(&format!(
            " MST 0,0\n LCA M,{},'{line}#'\n STR A,1,712\n LDA 1,400\n STR A,1,716
 CUP P,1,WINX    ,600\n LOD I,1,400\n LDC I,256\n DVI\n CSP XIT",
            length + 1
        )),
        On::Minimal => (
            "guest.min",
            format!(
                " sec\nsysej exp 0\nsyshs exp 8\n sec\nchars equ {length}\n sec
first dac b_icl\n dic +1\nlines dac b_scl\n dac chars\n dtc ~{line}~\n sec\n sec
 mov wa,=first\n mov xl,=lines\n jsr syshs\n{} ppm ended
ended ldi 1(xr)\n mfi wb\n rsh wb,8\n zer xl\n jsr sysej
b_icl ent\nb_rcl ent\nb_scl ent\n erb 1,entered\n sec\n sec\n end\n",
                " ppm\n".repeat(7)
            ),
        ),
    }
}

fn running(scratch: &Scratch, engine: &str, guest: &Guest) -> Command {
    scratch.twinvm(["run", "--engine", engine, guest.0])
}

#[rstest]
fn an_ignored_ctrl_c_stays_ignored(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_then_read();
    let scratch = holding(&guest);
    for engine in ENGINES {
        let mut command = running(&scratch, engine, &guest);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        let mut child = inheriting(&mut command, ignore::<{ libc::SIGINT }>)
            .spawn()
            .unwrap();
        await_line(&mut child, "hello");
        interrupt(&child);
        std::thread::sleep(Duration::from_millis(200));
        assert_eq!(child.try_wait().unwrap(), None);
        send("TERM", &child);
        assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    }
}

#[rstest]
fn faults_timeouts_and_signals_work_under_any_mask(#[values(On::PCode, On::Minimal)] on: On) {
    let through_nil = on.hello_then(" LDC N\n IND I,0\n CSP XIT", " zer xl\n mov wb,(xl)");
    for engine in ENGINES {
        let start = |guest: Guest, limit| {
            let scratch = holding(&guest);
            let mut command = running(&scratch, engine, &guest);
            inheriting(command.args(["--timeout", limit]), block_all_signals);
            (start(&mut command), scratch)
        };
        let (child, _scratch) = start(through_nil.clone(), "60");
        assert_eq!(
            Run::wait(child).fails(70, &["NILPOINTER"]).stdout,
            "hello\n"
        );

        let (child, _scratch) = start(on.hello_then_spin(), "1");
        assert_eq!(
            Run::wait(child).fails(124, &["time limit"]).stdout,
            "hello\n"
        );

        let (mut child, _scratch) = start(on.hello_then_read(), "60");
        await_line(&mut child, "hello");
        send("TERM", &child);
        Run::wait(child).fails(-libc::SIGTERM, &["terminated"]);
    }
}

#[rstest]
fn a_machine_works_in_a_thread_that_blocks_signals(#[values(On::PCode, On::Minimal)] on: On) {
    let (name, text) = on.hello_then_spin();
    let program = twinvm::Program::from_bytes(name, text).unwrap();
    for &engine in twinvm::Engine::AVAILABLE {
        let machine = twinvm::Machine::new(&program)
            .engine(engine)
            .stdout(&twinvm::Buffer::default())
            .timeout(Duration::from_millis(50));
        let (sender, outcome) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            block_all_signals();
            sender.send(machine.run().unwrap())
        });
        assert_eq!(
            outcome.recv_timeout(Duration::from_secs(60)),
            Ok(twinvm::Outcome::Stopped(twinvm::StopReason::Timeout))
        );
    }
}

#[rstest]
fn a_command_gives_its_status_with_sigchld_ignored(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = commanding(on, "exit 3");
    let scratch = holding(&guest);
    for engine in ENGINES {
        let mut command = running(&scratch, engine, &guest);
        Run::of(inheriting(&mut command, ignore::<{ libc::SIGCHLD }>), "").fails(3, &[]);
    }
}

#[rstest]
fn commands_are_run_by_the_system_shell(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = commanding(on, "echo said");
    let scratch = holding(&guest);
    for engine in ENGINES {
        let run = Run::of(
            running(&scratch, engine, &guest).env("SHELL", "/bin/false"),
            "",
        );
        assert_eq!(run.success(), "said\n");
    }
}

/// The output ends only when no process is left to add to it.
#[rstest]
#[case::child("sleep 20; echo late", leave_terminal)]
#[case::orphan("(sleep 20 &); sleep 20", leave_terminal)]
#[case::stubborn("trap \"\" TERM; sleep 20 | cat", leave_terminal)]
#[case::at_a_terminal("trap \"\" HUP; (sleep 20; :) & sleep 20 | cat", take_terminal)]
fn a_timeout_ends_what_a_command_has_started(
    #[values(On::PCode, On::Minimal)] on: On,
    #[case] line: &str,
    #[case] session: fn() -> libc::c_int,
) {
    let guest = commanding(on, line);
    let scratch = holding(&guest);
    for engine in ENGINES {
        let started = Instant::now();
        let mut command = running(&scratch, engine, &guest);
        let run = Run::of(inheriting(command.arg("--timeout=0.5"), session), "");
        assert_eq!(run.fails(124, &["time limit"]).stdout, "");
        assert!(started.elapsed() < Duration::from_secs(15));
    }
}

#[test]
fn so_does_the_timeout_of_a_cross_check() {
    let guest = commanding(On::PCode, "exec 3> held; (sleep 20 &); sleep 20");
    let scratch = holding(&guest);
    scratch.shell("mkfifo held").success();
    let mut command = scratch.twinvm(["crosscheck", "--timeout=3", guest.0]);
    let child = start(inheriting(&mut command, leave_terminal));
    let (held, (sender, released)) = (scratch.path("held"), std::sync::mpsc::channel());
    std::thread::spawn(move || sender.send(std::fs::read(held).unwrap()));
    Run::wait(child).fails(124, &["time limit"]);
    assert!(released.recv_timeout(Duration::from_secs(10)).is_ok());
}

#[test]
fn a_run_that_ends_in_time_leaves_background_commands_alone() {
    let guest = commanding(On::PCode, "(sleep 1; echo late) &");
    let scratch = holding(&guest);
    let mut command = scratch.twinvm(["run", "--timeout=60", guest.0]);
    let run = Run::of(inheriting(&mut command, leave_terminal), "");
    assert_eq!(run.success(), "late\n");
}

#[test]
fn a_timeout_interrupts_a_wide_field() {
    let guest = pcode(" LDA 1,260\n CSP SIO\n LDC I,1\n LDC I,2000000000\n CSP WRI\n CSP EIO");
    let scratch = holding(&guest);
    for engine in ENGINES {
        let mut command = running(&scratch, engine, &guest);
        command.args(["--timeout=0.05", "--file=OUTPUT=wide"]);
        Run::of(&mut command, "").fails(124, &["time limit"]);
        let written = scratch.path("wide").metadata().map_or(0, |it| it.len());
        assert!(written < 1_000_000_000);
    }
}

#[rstest]
#[case::program("run --timeout=0.2 silent.pcode")]
#[case::include("run --timeout=0.2 guest.pcode")]
#[case::crosscheck("crosscheck --timeout=0.2 silent.pcode")]
fn a_timeout_ends_the_wait_for_a_program(#[case] line: &str) {
    let scratch = holding(&pcode("%INCLUDE silent.pcode"));
    scratch.shell("mkfifo silent.pcode").success();
    scratch.run(line.split(' ')).fails(124, &["time limit"]);
}

#[rstest]
fn a_timeout_needs_no_reader_for_its_report(#[values(On::PCode, On::Minimal)] on: On) {
    let guest = on.hello_for_ever();
    let scratch = holding(&guest);
    for engine in ENGINES {
        let (mut unread, writer) = io::pipe().unwrap();
        let mut command = running(&scratch, engine, &guest);
        command
            .arg("--timeout=1")
            .stdout(writer.try_clone().unwrap())
            .stderr(writer);
        Run::wait(command.spawn().unwrap()).fails(124, &[]);
        unread.read_exact(&mut [0; 6]).unwrap();
    }
}

#[rstest]
fn without_executable_memory_only_an_explicit_native_engine_fails(
    #[values(On::PCode, On::Minimal)] on: On,
) {
    let guest = on.hello();
    let scratch = holding(&guest);
    let run = |engine| {
        let mut command = running(&scratch, engine, &guest);
        Run::of(inheriting(&mut command, deny_executable_memory), "")
    };
    assert_eq!(run("auto").success(), "hello\n");
    run("native").fails(74, &["native engine cannot run"]);
}

/// A large program is compiled only once it has run for a while.
#[test]
fn the_interpreter_goes_on_if_executable_memory_is_withdrawn() {
    let padding = " zer wa\n".repeat(5000);
    let (name, text) = minimal(&format!("calls jsr extra\n ppm leave\n{padding} brn calls"));
    let program = twinvm::Program::from_bytes(name, text).unwrap();
    let machine = twinvm::Machine::new(&program).external("extra", |registers, _| {
        if registers.wb == 0 {
            assert_eq!(deny_executable_memory(), 0);
        }
        registers.wb += 1;
        Ok(if registers.wb < 100 {
            Return::Normal
        } else {
            Return::Exit(1)
        })
    });
    let outcome = std::thread::spawn(|| machine.run().unwrap())
        .join()
        .unwrap();
    assert_eq!(outcome, twinvm::Outcome::Exit(100));
}

#[test]
#[ignore = "needs the SPITBOL toolchain"]
fn snobol_runs_without_executable_memory() {
    let scratch = Scratch::with_toolchains();
    scratch.write(
        "p.sno",
        " output = 'start'\nloop n = lt(n, 100000) n + 1 :s(loop)\n output = n\nend\n",
    );
    let run = |engine| {
        let mut command = scratch.twinvm(["run", "--engine", engine, "p.sno"]);
        Run::of(inheriting(&mut command, deny_executable_memory), "")
    };
    assert_eq!(run("auto").success(), "start\n100000\n");
    assert_eq!(run("native").fails(74, &["cannot run"]).stdout, "");
}
