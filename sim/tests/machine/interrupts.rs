//! Interrupts can come at any cycle, and the paths agree on every one.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use headroom_sim::{Arrivals, Event, Exception, Machine, Stop, observer};
use headroom_testkit::Guest;
use proptest::prelude::*;

use crate::{address, assembled, finish, image, machine, seeded, with_receiver};

#[test]
fn a_computation_full_of_it_blocks_survives_interrupts_at_any_period() {
    let elf = Guest::named("conditional.S").build();
    let expected = elf.on_qemu("mps2-an385");
    let (mut machine, receiver) = with_receiver(machine(&image(&elf)));
    let reset = machine.snapshot();
    let mut interrupted = BTreeSet::new();
    let mut note = observer(|_, event| {
        if let Event::Resumed { pc, .. } = event {
            interrupted.insert(*pc);
        }
        ControlFlow::Continue(())
    });
    // The shortest periods leave the guest no time at all, so the arrivals have an end.
    for period in 1..300 {
        machine.restore(&reset);
        machine.set_arrivals(receiver, Arrivals::periodic(0, period.into()).limit(5_000));
        assert_eq!(finish(&mut machine, &mut note), expected, "period {period}");
    }
    drop(note);

    // Every instruction of the loop must have been interrupted, the skipped ones too. Only an IT
    // is spared, when it shares a cycle with the instruction before.
    machine.restore(&reset);
    let body = address(&machine, "again")..address(&machine, "done");
    let mut visited = BTreeSet::new();
    while machine.step(&mut ()) == Ok(Stop::Requested) {
        let is_it = machine.read_word(machine.pc()).unwrap() & 0xFF00 == 0xBF00;
        visited.extend(Some(machine.pc()).filter(|pc| body.contains(pc) && !is_it));
    }
    let missed: Vec<_> = visited.difference(&interrupted).collect();
    assert!(visited.len() > 40 && missed.is_empty(), "{missed:#x?}");
}

#[test]
fn an_interrupt_can_be_raised_at_every_instruction_boundary() {
    let elf = Guest::named("conditional.S").build();
    let (mut machine, _) = with_receiver(machine(&image(&elf)));
    let (handler, again) = (
        address(&machine, "irq8_handler"),
        address(&machine, "again"),
    );
    while machine.pc() != again {
        machine.step(&mut ()).unwrap();
    }
    while machine.step(&mut ()) == Ok(Stop::Requested) {
        let boundary = machine.pc();
        machine.raise(Exception::irq(8));
        machine.step(&mut ()).unwrap();
        assert_eq!(machine.pc(), handler);
        while machine.active_exception().is_some() {
            machine.step(&mut ()).unwrap();
        }
        assert_eq!(machine.pc(), boundary);
    }
    assert_eq!(finish(&mut machine, &mut ()), elf.on_qemu("mps2-an385"));
}

/// Every event with its cycle, the final cycle and the console, from a run in slices.
pub fn history(machine: &mut Machine, slice: u64) -> (Vec<String>, u64, Vec<u8>) {
    let mut events = Vec::new();
    let mut record = observer(|cycle, event| {
        events.push(match event {
            Event::Masks(state) => format!("{cycle} {:#x} {:?}", state.pc, state.any()),
            event => format!("{cycle} {event:?}"),
        });
        ControlFlow::Continue(())
    });
    while machine.run(machine.cycles() + slice, &mut record) == Ok(Stop::TimeLimit) {}
    drop(record);
    // Arrivals that interrupt nothing are reported when they are next noticed.
    events.sort();
    (events, machine.cycles(), machine.take_console())
}

#[test]
fn the_fast_and_the_careful_path_agree_to_the_cycle_wherever_a_run_is_stopped() {
    let small = "-DROUNDS=1";
    let layout = "-Wl,--defsym=code_origin=0x08000000,--defsym=ram_size=0x10000";
    let on_stm32 = |name| Guest::named(name).flags(small).flags(layout);
    for (board, guest) in [
        ("generic", Guest::named("conditional.S")),
        ("generic", Guest::named("compute.c").flags(small)),
        (
            "generic",
            Guest::named("memory.c").flags(small).flags("-Os"),
        ),
        ("generic", Guest::named("branches.c").flags(small)),
        ("stm32f103", on_stm32("conditional.S")),
        ("stm32f407", on_stm32("conditional.S")),
        ("stm32f407", on_stm32("branches.c").flags("-O0")),
    ] {
        let (board, image) = (
            headroom_sim::Board::builtin(board).unwrap(),
            image(&guest.build()),
        );
        let pair = [false, true].map(|careful| {
            let (mut machine, receiver) = with_receiver(Machine::new(&board, &image).unwrap());
            machine.set_careful(careful);
            let reset = machine.snapshot();
            std::cell::RefCell::new((machine, receiver, reset))
        });
        let arrivals = (
            0..500u64,
            if board.name == "generic" { 60.0 } else { 200.0 }..2_000.0,
            0..400u32,
            any::<u64>(),
        );
        let agree = |((first, period, jitter, seed), slice)| {
            let [fast, careful] = [(0, slice), (1, u64::MAX / 2)].map(|(index, slice)| {
                let (machine, receiver, reset) = &mut *pair[index].borrow_mut();
                machine.restore(reset);
                machine.set_arrivals(
                    *receiver,
                    Arrivals::periodic(first, period).with_jitter(jitter, seed),
                );
                history(machine, slice)
            });
            prop_assert!(fast.0.len() > 20 && fast.2.starts_with(b"checksum"));
            prop_assert_eq!((fast.1, &fast.2), (careful.1, &careful.2));
            prop_assert!(fast.0 == careful.0);
            Ok(())
        };
        seeded(12).run(&(arrivals, 1..20_000u64), agree).unwrap();
    }
}

/// IRQ 8 at priority 0x80 and IRQ 9 at 0x40, over a main loop of single-cycle instructions.
const TWO_LEVELS: &str = "
    ldr r0, =0xE000E408; movw r1, #0x4080; str r1, [r0]
    ldr r0, =0xE000E100; mov r1, #3 << 8; str r1, [r0]
    b 1f; .ltorg
1:  .rept 2000; adds r2, #1; .endr
    movs r0, #0; bx lr
function irq8_handler
    movw r0, #0xC000; movt r0, #0x4002; ldr r0, [r0]
    .rept 20; adds r2, #1; .endr
    bx lr
function irq9_handler
    movw r0, #0xC100; movt r0, #0x4002; ldr r0, [r0]
    bx lr";

/// Each entry ('+') and return ('-') by IRQ, and each unstacking ('='), with its cycle.
fn sequence(machine: &mut Machine) -> (String, Vec<u64>) {
    let (mut order, mut cycles) = (String::new(), Vec::new());
    let irq = |exception: &Exception| exception.as_irq().unwrap();
    let mut record = observer(|cycle, event| {
        order += &match event {
            Event::Entered { exception, .. } => format!("+{}", irq(exception)),
            Event::Returned { exception, .. } => format!("-{}", irq(exception)),
            Event::Resumed { .. } => "=".into(),
            _ => return ControlFlow::Continue(()),
        };
        cycles.push(cycle);
        ControlFlow::Continue(())
    });
    finish(machine, &mut record);
    drop(record);
    (order, cycles)
}

#[test]
fn a_second_interrupt_arrives_late_nests_or_tail_chains_as_its_time_decides() {
    let (mut machine, low) = with_receiver(assembled(TWO_LEVELS));
    let high = machine
        .add_receiver(headroom_sim::ReceiverConfig::new(0x4002_C100, 9))
        .unwrap();
    let reset = machine.snapshot();
    let mut orders = Vec::new();
    for delay in 0..80 {
        machine.restore(&reset);
        machine.set_arrivals(low, Arrivals::periodic(500, 1.0).limit(1));
        machine.set_arrivals(high, Arrivals::periodic(500 + delay, 1.0).limit(1));
        let (order, cycles) = sequence(&mut machine);
        // The Cortex-M3 TRM gives 12 cycles for entry and 6 for tail-chaining.
        match order.as_str() {
            "+9-9+8-8=" => assert_eq!(cycles[2] - cycles[1], 6),
            _ => assert_eq!(cycles[0], 512),
        }
        orders.push(order);
    }
    orders.dedup();
    assert_eq!(
        orders,
        ["+9-9+8-8=", "+8+9-9=-8=", "+8-8+9-9=", "+8-8=+9-9="]
    );
}

#[test]
fn an_interrupt_does_not_wait_for_a_divide_or_a_long_transfer() {
    for slow in ["udiv r0, r2, r3", "ldm r1, {r4-r12}; stm r1, {r4-r12}"] {
        let (mut machine, receiver) = with_receiver(assembled(&format!(
            "ldr r0, =0xE000E100; mov r1, #1 << 8; str r1, [r0]
             mov r1, #0x20000000; mvn r2, #0; movs r3, #1
             1: .rept 40; {slow}; .endr; b 1b
             function irq8_handler; ldr r0, =0x4002C000; ldr r0, [r0]; bx lr"
        )));
        machine.set_arrivals(receiver, Arrivals::periodic(200, 101.0));
        let mut latency = headroom_sim::Latency::of(Exception::irq(8));
        machine.run(50_000, &mut latency).unwrap();
        // Waiting for the end would add up to 9 cycles or more.
        let summary = latency.summary();
        assert!(
            summary.count > 400 && summary.min >= 12 && summary.max <= 16,
            "{slow}: {summary:?}"
        );
    }
}
