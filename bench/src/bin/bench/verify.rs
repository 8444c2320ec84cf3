//! `bench verify`: checks kernels against a model, at every interleaving.

use headroom_bench::verify::{Depth, Tally, Verifier};
use headroom_firmware::Kernel;
use indicatif::{HumanCount, ProgressBar, ProgressStyle};

use crate::failure::{Failure, print};

/// Check kernels with an interrupt at every instruction boundary
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bench verify --quick
  bench verify atomic --replay take-tail/30:A/12:B")]
pub struct Args {
    /// The kernels to check [default: all but freertos]
    #[arg(value_name = "KERNEL")]
    kernels: Vec<String>,

    /// Take seconds instead of minutes: sample the nested interrupts, and shorten the stress
    #[arg(long)]
    quick: bool,

    /// Run one schedule, as a failure names it, and print every event
    #[arg(
        long,
        value_name = "SCHEDULE",
        conflicts_with = "quick",
        requires = "kernels"
    )]
    replay: Option<String>,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let verifiers = choose(&args.kernels)?;
    let failed = match &args.replay {
        Some(schedule) => replay(&verifiers, schedule)?,
        None if args.quick => check(&verifiers, Depth::Quick)?,
        None => check(&verifiers, Depth::Full)?,
    };
    match failed.as_slice() {
        [] => Ok(()),
        _ => Err(Failure::check(format!(
            "{} did not pass",
            failed.join(", ")
        ))),
    }
}

type Named = (&'static str, Verifier);

fn choose(names: &[String]) -> Result<Vec<Named>, Failure> {
    let verifier = |kernel: &Kernel| Verifier::new(kernel).map(|found| (kernel.name(), found));
    if names.is_empty() {
        return Ok(Kernel::all().iter().flat_map(verifier).collect());
    }
    let named = |name: &String| {
        let kernel = Kernel::named(name).ok_or_else(|| {
            Failure::input(format!("no kernel is named `{name}`"))
                .next_step("`bench list` shows them all")
        })?;
        verifier(kernel).map_err(Failure::input)
    };
    names.iter().map(named).collect()
}

/// Returns the names of the kernels that failed.
fn replay(verifiers: &[Named], schedule: &str) -> Result<Vec<&'static str>, Failure> {
    let mut failed = Vec::new();
    for (name, verifier) in verifiers {
        let run = verifier.replay(schedule).map_err(|error| {
            Failure::input(error)
                .next_step("schedules look like take-head/37:A/12:B, stress/7 or cores/7")
        })?;
        print(&format!("{name}: {run}"))?;
        failed.extend(run.violation.map(|_| *name));
    }
    Ok(failed)
}

/// Returns the names of the kernels that failed.
fn check(verifiers: &[Named], depth: Depth) -> Result<Vec<&'static str>, Failure> {
    let row = |name: &str, [single, nested, flurries, random]: [&str; 4], verdict: &str| {
        print(&format!(
            "{name:<18} {single:>13} {nested:>13} {flurries:>13} {random:>17}  {verdict}\n"
        ))
    };
    row(
        "kernel",
        [
            "one interrupt",
            "two, nested",
            "three to five",
            "random interrupts",
        ],
        "result",
    )?;

    let style = ProgressStyle::with_template("{msg:18} {wide_bar} {elapsed}");
    let style = style.expect("the template is valid");
    let mut total = Tally::default();
    let mut failed = Vec::new();
    for (name, verifier) in verifiers {
        let bar = ProgressBar::new(verifier.jobs(depth)).with_style(style.clone());
        bar.set_message(*name);
        let outcome = verifier.check(depth, || bar.inc(1));
        bar.finish_and_clear();
        match outcome {
            Ok(tally) => {
                let figures = [tally.single, tally.nested, tally.flurries, tally.random]
                    .map(|count| HumanCount(count).to_string());
                row(name, figures.each_ref().map(String::as_str), "passed")?;
                total += tally;
            }
            Err(run) => {
                row(name, ["-"; 4], "FAILED")?;
                let command = format!("bench verify {name} --replay {}", run.schedule);
                print(&format!("\n{run}replay: {command}\n\n"))?;
                failed.push(*name);
            }
        }
    }
    print(&format!(
        "{} of {} kernels passed, in {} schedules and {} random interrupts.\n",
        verifiers.len() - failed.len(),
        verifiers.len(),
        HumanCount(total.single + total.nested + total.flurries),
        HumanCount(total.random),
    ))?;
    Ok(failed)
}
