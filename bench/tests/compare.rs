//! `bench compare`, on a real results file and on edited copies of it.

use std::sync::LazyLock;

use assert_cmd::Command;
use serde_json::{Value, json};

fn bench() -> Command {
    Command::new(env!("CARGO_BIN_EXE_bench"))
}

static RESULTS: LazyLock<Value> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(
        folder.path().join("small.toml"),
        "kernels = ['conventional', 'atomic']\ntasks = [4]",
    )
    .unwrap();
    bench()
        .current_dir(&folder)
        .args(["run", "small.toml", "--out", "."])
        .assert()
        .success();
    serde_json::from_slice(&std::fs::read(folder.path().join("small/results.json")).unwrap())
        .unwrap()
});

/// The exit status, and standard output followed by standard error.
fn compare(old: &Value, new: &Value, options: &[&str]) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    for (name, json) in [("old.json", old), ("new.json", new)] {
        std::fs::write(folder.path().join(name), json.to_string()).unwrap();
    }
    let output = bench()
        .current_dir(&folder)
        .args(["compare", "old.json", "new.json"])
        .args(options)
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
    )
}

fn with(point: usize, figure: &str, value: u64) -> Value {
    let mut results = RESULTS.clone();
    results["points"][point][figure] = json!(value);
    results
}

fn has_row(output: &str, cells: &[&str]) -> bool {
    output
        .lines()
        .any(|line| cells.iter().all(|cell| line.contains(cell)))
}

#[test]
fn a_file_equals_itself() {
    let (status, output) = compare(&RESULTS, &RESULTS, &[]);
    assert!(
        status == 0 && output.contains("0 worse") && output.lines().count() == 1,
        "{output}"
    );
}

#[test]
fn a_figure_fails_only_when_it_moves_the_wrong_way_past_the_tolerance() {
    for (figure, worse, better) in [
        ("max_masked_cycles", 1050, 500),
        ("max_items_per_second", 950, 2000),
    ] {
        let [old, worse, better] = [1000, worse, better].map(|value| with(0, figure, value));
        let (status, output) = compare(&old, &worse, &["--tolerance", "4.9%"]);
        assert!(
            status == 1 && has_row(&output, &["WORSE", "conventional", figure, "5.0%"]),
            "{output}"
        );
        assert_eq!(compare(&old, &worse, &["--tolerance", "5"]).0, 0);
        let (status, output) = compare(&old, &better, &[]);
        assert!(
            status == 0 && has_row(&output, &["better", figure]),
            "{output}"
        );
    }
}

#[test]
fn any_masking_where_there_was_none_fails() {
    let (status, output) = compare(
        &RESULTS,
        &with(1, "max_masked_cycles", 1),
        &["--tolerance", "1000"],
    );
    assert!(
        status == 1 && has_row(&output, &["WORSE", "atomic"]),
        "{output}"
    );
}

#[test]
fn a_missing_point_fails_and_a_new_one_does_not() {
    let mut fewer = RESULTS.clone();
    fewer["points"].as_array_mut().unwrap().pop();
    let (status, output) = compare(&RESULTS, &fewer, &[]);
    assert!(
        status == 1 && has_row(&output, &["MISSING", "atomic, 4 tasks"]),
        "{output}"
    );
    assert!(output.contains("Points missing: 1."));
    assert_eq!(compare(&fewer, &RESULTS, &[]).0, 0);
}

#[test]
fn a_different_compiler_or_scenario_is_named() {
    let mut other = with(0, "max_masked_cycles", 9999);
    other["compiler_version"] = json!("gcc\u{1b}99");
    other["scenario"]["buffer_size"] = json!(8);
    let (status, output) = compare(&RESULTS, &other, &[]);
    assert_eq!(status, 1);
    for phrase in [
        "is now gcc 99",
        "buffer_size was 64, and is now 8",
        "cross compiler is the likely cause",
        "renew the baseline",
    ] {
        assert!(output.contains(phrase), "{output}");
    }
}

fn profile(sites: &[(&str, u32, u64)]) -> Value {
    let window = |&(function, line, cycles): &(&str, u32, u64)| {
        let site = json!({"function": function, "file": "main.c", "line": line});
        json!({"cycles": cycles, "start": site, "end": site})
    };
    json!({"max_masked_cycles": sites[0].2, "windows": sites.iter().map(window).collect::<Vec<_>>()})
}

#[test]
fn profiles_are_compared_by_function_wherever_its_lines_move() {
    let old = profile(&[("flush", 10, 900), ("log|<b>", 20, 100), ("tidy", 30, 50)]);
    assert_eq!(
        compare(
            &old,
            &profile(&[("flush", 15, 900), ("log|<b>", 25, 100)]),
            &[]
        )
        .0,
        0
    );
    let (status, output) = compare(
        &old,
        &profile(&[("flush", 10, 900), ("log|<b>", 20, 200)]),
        &["--markdown"],
    );
    assert!(
        status == 1 && output.contains(r"| WORSE | log\|\<b\> | masked cycles | 100 | 200 |"),
        "{output}"
    );
}

fn real_profile(code: &str) -> Value {
    let elf = headroom_testkit::Guest::assembly(code).build();
    let mut command = bench();
    let command = command.args(["profile", "--json"]).arg(elf.path());
    serde_json::from_slice(&command.output().unwrap().stdout).unwrap()
}

#[test]
fn a_real_profile_shows_a_window_and_a_handler_that_grew() {
    let [old, new] = [20, 50].map(|cycles| {
        real_profile(&format!(
            "cpsid i; .rept {cycles}; adds r0, #1; .endr; cpsie i; svc 0; movs r0, #0; bx lr
             function svc_handler; .rept {cycles}; adds r0, #1; .endr; bx lr"
        ))
    });
    let (status, output) = compare(&old, &new, &[]);
    assert!(
        status == 1 && has_row(&output, &["WORSE", "main", "21", "51"]),
        "{output}"
    );
    assert!(
        has_row(&output, &["WORSE", "SVCall", "handler cycles"]),
        "{output}"
    );
}

#[test]
fn firmware_that_has_begun_to_fault_fails_although_it_masks_less() {
    let work = "cpsid i; nop; cpsie i; movs r0, #0; bx lr";
    let [working, faulting] = ["", "udf #0;"].map(|first| real_profile(&format!("{first}{work}")));
    let (status, output) = compare(&working, &faulting, &["--tolerance", "50%"]);
    assert!(status == 1 && output.contains("inconclusive"), "{output}");

    let mut doubted = RESULTS.clone();
    doubted["points"][0]["doubts"] = faulting["doubts"].clone();
    let (status, output) = compare(&RESULTS, &doubted, &[]);
    assert!(status == 1 && output.contains("inconclusive"), "{output}");
    assert_eq!(compare(&doubted, &RESULTS, &[]).0, 0);
}

#[test]
fn a_profile_names_the_compiler_that_its_elf_does() {
    let [old, new] = ["cc 1.0", "cc 2.0"].map(|compiler| {
        let code = format!(".ident \"{compiler}\"; cpsid i; cpsie i; movs r0, #0; bx lr");
        real_profile(&code)
    });
    let (_, output) = compare(&old, &new, &[]);
    let (was, is) = output.split_once(", and is now ").expect(&output);
    assert!(was.contains("cc 1.0") && is.contains("cc 2.0"), "{output}");

    let unknown = profile(&[("main", 1, 0)]);
    let (status, output) = compare(&unknown, &new, &[]);
    assert!(status == 1 && !output.contains("compiler"), "{output}");
}

#[test]
fn files_of_different_or_unknown_kinds_are_bad_input() {
    for (other, phrase) in [
        (profile(&[("f", 1, 1)]), "a profile"),
        (json!([1]), "neither"),
    ] {
        let (status, output) = compare(&RESULTS, &other, &[]);
        assert!(status == 2 && output.contains(phrase), "{output}");
    }
    assert_eq!(compare(&RESULTS, &RESULTS, &["--tolerance", "NaN"]).0, 2);
}
