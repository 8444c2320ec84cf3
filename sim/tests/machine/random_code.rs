//! Random code neither crashes nor hangs the host, and all paths run it alike.

use std::cell::{Cell, RefCell};

use headroom_sim::{Arrivals, Board, Machine, Stop};
use headroom_testkit::Guest;
use proptest::prelude::*;

use crate::{address, image, seeded, with_receiver};

const DATA: u32 = 0x2000_8000;
const CYCLES: u64 = 4_000;
const HALFWORDS: usize = 200;

/// Runs what is at `playground`. A fault goes on a little further along, so that a run meets many
/// instructions, and puts the stack back. It resets the registers after a bus error at the start of
/// a page, since an LDM that runs off the end of memory leaves them UNKNOWN.
const FRAME: &str = "
    ldr r0, =0xE000E100; mov r1, #1 << 8; str r1, [r0]
ready:
    b playground
function irq8_handler
    push {r0}; ldr r0, =0x4002C000; ldr r0, [r0]; pop {r0}; bx lr
function hard_fault_handler
    ldr r0, =0xE000ED38; ldr r1, [r0]; str r0, [r0]; lsls r1, #22; bne 1f
    .irp n, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12; ldr r\\n, =0x20008000; .endr
1:
    ldr r0, =0x20010000; mov sp, r0
    ldr r1, [r0, #-4]; adds r1, #14; str r1, [r0, #-4]
    ubfx r1, r1, #0, #9; ldr r2, =playground; add r1, r2
    ldr r2, =0x20008000; .irp n, 0, 4, 8, 12, 16, 20; str r2, [r0, #\\n]; .endr
    mov r2, #1 << 24; strd r1, r2, [r0, #24]
    mvn lr, #6; bx lr
    .ltorg
    .balignw 1024, 0xDE00; .fill 450, 2, 0xDE00
playground:
    .fill 1600, 2, 0xDE00";

/// Little memory to stray into: a page of zeros is a long block, and slow to translate.
const BOARD: &str = "clock = 1
memory = [
    { kind = 'ram', address = 0, size = '8K' },
    { kind = 'ram', address = 0x2000_0000, size = '1M' },
    { kind = 'peripherals', address = 0x4000_0000, size = '1M' },
]";

/// Mostly 16-bit instructions, with IT blocks and the valid corners of the 32-bit space favoured.
fn instruction() -> impl Strategy<Value = Vec<u16>> {
    let wide = |firsts: std::ops::Range<u16>| (firsts, any::<u16>()).prop_map(|(a, b)| vec![a, b]);
    prop_oneof![
        8 => (0..0xE800u16).prop_map(|narrow| vec![narrow]),
        2 => (0xBF01..0xBFE0u16).prop_map(|it| vec![it]),
        3 => wide(0xE800..0xFFFF),
        2 => wide(0xF800..0xF9C0),
        1 => (0xFA00..0xFC00u16, any::<u16>(), prop::sample::select(&[0xF000u16, 0xF0F0, 0xF080][..]))
            .prop_map(|(first, second, form)| vec![first, second & 0x0F0F | form]),
    ]
}

fn register() -> impl Strategy<Value = u32> {
    prop_oneof![3 => (0..64u32).prop_map(|words| DATA + 4 * words), 2 => 0..40u32, 1 => any::<u32>()]
}

/// The cycle, the registers and the code about the PC; then the data and the console.
fn fingerprint(machine: &mut Machine) -> ((u64, Vec<u32>, Vec<u16>), Vec<u8>) {
    let mut data = vec![0; 1024];
    machine.read_memory(DATA - 256, &mut data).unwrap();
    data.extend(machine.take_console());
    let registers = (0..16).map(|number| machine.register(number)).collect();
    let halfword =
        |index: u32| machine.read_word(machine.pc().wrapping_add(2 * index).wrapping_sub(12));
    let code = (0..12)
        .map(|index| halfword(index).unwrap_or(0) as u16)
        .collect();
    ((machine.cycles(), registers, code), data)
}

fn check(guest: Guest, cases: u32) {
    let image = image(&guest.build());
    let pair = [false, true].map(|careful| {
        let (mut machine, receiver) =
            with_receiver(Machine::new(&Board::from_toml(BOARD).unwrap(), &image).unwrap());
        while machine.pc() != address(&machine, "ready") {
            machine.step(&mut ()).unwrap();
        }
        machine.set_careful(careful);
        let ready = machine.snapshot();
        RefCell::new((machine, receiver, ready))
    });
    let survived = Cell::new(0);
    let code = prop::collection::vec(instruction(), HALFWORDS / 2);
    let agree = |(code, registers, period): (Vec<Vec<u16>>, [u32; 13], f64)| {
        let bytes: Vec<u8> = code
            .concat()
            .into_iter()
            .flat_map(u16::to_le_bytes)
            .collect();
        let run = |until| {
            [0, 1].map(|index| {
                let (machine, receiver, ready) = &mut *pair[index].borrow_mut();
                machine.restore(ready);
                machine
                    .write_memory(address(machine, "playground"), &bytes)
                    .unwrap();
                (0..)
                    .zip(registers)
                    .for_each(|(number, value)| machine.set_register(number, value));
                machine.set_arrivals(*receiver, Arrivals::periodic(0, period));
                (machine.run(until, &mut ()), fingerprint(machine))
            })
        };
        let [fast, careful] = run(CYCLES);
        survived.set(survived.get() + u32::from(fast.0 == Ok(Stop::TimeLimit)));
        if fast != careful {
            let cycles: Vec<u64> = (0..CYCLES).collect();
            let agreed =
                cycles.partition_point(|&until| matches!(run(until), [a, b] if a == b)) as u64;
            let (before, after) = (run(agreed - 1), run(agreed));
            let [ours, theirs] = after.map(|(stop, state)| (stop, state.0));
            prop_assert!(
                false,
                "from {:x?}\nfast: {ours:x?}\ncareful: {theirs:x?}",
                before[0].1.0
            );
        }
        Ok(())
    };
    let registers = prop::array::uniform13(register());
    if let Err(error) = seeded(cases).run(&(code, registers, 150.0..900.0), agree) {
        panic!("{error}");
    }
    assert!(survived.get() > cases / 2, "{survived:?}");
}

/// `HEADROOM_RANDOM_CASES` lengthens the search.
fn cases() -> u32 {
    std::env::var("HEADROOM_RANDOM_CASES").map_or(200, |cases| cases.parse().unwrap())
}

#[test]
fn random_code_runs_alike_on_all_paths_of_a_cortex_m3() {
    check(Guest::assembly(FRAME), cases());
}

#[test]
fn random_code_runs_alike_on_all_paths_of_a_cortex_m4f() {
    check(Guest::assembly(FRAME).for_m4f(), cases());
}
