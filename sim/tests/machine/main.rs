//! The machine from outside, running guests that are compiled for each test.

mod accelerator;
mod against_qemu;
mod architecture;
mod baseline;
mod chips;
mod cycle_counts;
mod dma_and_gpio;
mod float_latency;
mod formats;
mod identify;
mod images;
mod interrupts;
mod multi_core;
mod nrf52;
mod observers;
mod paths;
mod random_code;
mod skipping;
mod snapshots;
mod unicorn_traps;

use headroom_sim::{Board, Image, Machine, Observer, ReceiverConfig, ReceiverId, Stop};
use headroom_testkit::{Elf, Guest};

/// Far more than any guest here needs.
const PLENTY: u64 = 200_000_000;

fn image(elf: &Elf) -> Image {
    Image::parse(&elf.bytes()).unwrap()
}

fn machine(image: &Image) -> Machine {
    Machine::new(&Board::default(), image).unwrap()
}

fn assembled(source: &str) -> Machine {
    machine(&image(&Guest::assembly(source).build()))
}

fn address(machine: &Machine, symbol: &str) -> u32 {
    machine.image().symbol(symbol).unwrap().address
}

/// The receiver that the guests expect.
fn receiver() -> ReceiverConfig {
    ReceiverConfig::new(0x4002_C000, 8)
}

fn with_receiver(mut machine: Machine) -> (Machine, ReceiverId) {
    let receiver = machine.add_receiver(receiver()).unwrap();
    (machine, receiver)
}

/// The console and exit status.
fn finish(machine: &mut Machine, observer: &mut impl Observer) -> (String, i32) {
    let stop = machine.run(PLENTY, observer);
    let console = String::from_utf8(machine.take_console()).unwrap();
    match stop {
        Ok(Stop::Exited(status)) => (console, status as i32),
        other => panic!(
            "{other:?} at {}\n{console}",
            machine.image().locate(machine.pc())
        ),
    }
}

/// A property-test configuration that runs the same `cases` every time.
fn seeded(cases: u32) -> proptest::test_runner::TestRunner {
    proptest::test_runner::TestRunner::new(proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })
}
