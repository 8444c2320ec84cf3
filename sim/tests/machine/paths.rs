//! What the host path and the fast path remember of an instruction must not outlive its reason. Each
//! program here changes what one instruction meets, and must run as it does on the slow path.

use std::ops::ControlFlow;

use headroom_sim::{Arrivals, Board, Event, Machine, Observer, Stop};
use headroom_testkit::Guest;

use crate::interrupts::history;
use crate::{image, with_receiver};

const HANDLER: &str = "
function irq8_handler
    movw r0, #0xC000; movt r0, #0x4002; ldr r0, [r0]; bx lr";

/// Frequent interrupts keep the code on the host path, and rare ones leave it to the fast path.
fn assert_paths_agree(board: &str, body: &str) {
    let source = format!("ldr r0, =0xE000E100; mov r1, #1 << 8; str r1, [r0]; {body}; {HANDLER}");
    let image = image(&Guest::assembly(&source).for_stm32().build());
    let board = Board::builtin(board).unwrap();
    for period in [171.3, 260.7, 20_011.0] {
        let [normal, careful] = [false, true].map(|careful| {
            let (mut machine, receiver) = with_receiver(Machine::new(&board, &image).unwrap());
            machine.set_careful(careful);
            machine.set_arrivals(receiver, Arrivals::periodic(0, period));
            let (events, cycles, _) = history(&mut machine, u64::MAX / 2);
            (cycles, machine.register(5), events)
        });
        assert!(normal.0 > 100_000, "it ended after {} cycles", normal.0);
        assert_eq!((normal.0, normal.1), (careful.0, careful.1), "{period}");
        assert!(normal.2 == careful.2, "{period}");
    }
}

#[test]
fn a_load_that_moves_between_memories_and_alignments_is_timed_for_each() {
    let body = "
        push {r4-r7}; movs r5, #0; movs r7, #20
    1:  adr r6, 4f
    2:  ldr r4, [r6], #4; cbz r4, 3f; mov r3, #100
    5:  ldr r0, [r4]; ldrh r1, [r4, #4]; add r5, r0; add r5, r1; add r5, r3
        subs r3, #1; bne 5b
        b 2b
    3:  subs r7, #1; bne 1b
        mov r0, r5; pop {r4-r7}; mov r5, r0; movs r0, #0; bx lr
        .ltorg; .balign 4
    4:  .word 0x20001000, 0x08000000, 0x20001002, 0x20001001, 0x08000003, 0x22020000, 0x40000000
        .word 0x20001000, 0";
    assert_paths_agree("stm32f103", body);
    assert_paths_agree("stm32f407", body);
}

#[test]
fn a_store_that_walks_over_fresh_pages_and_a_transfer_that_straddles_them_land_alike() {
    let body = "
        push {r4, r6}; movs r5, #0; movs r6, #8
    1:  ldr r4, =0x20001000; mov r3, #1000
    2:  stm r4, {r3, r5, r6}; strb r3, [r4, #5]; ldm r4!, {r0, r1}; ldr r2, [r4]
        add r5, r0; add r5, r1; add r5, r2; subs r3, #1; bne 2b
        subs r6, #1; bne 1b
        pop {r4, r6}; movs r0, #0; bx lr; .ltorg";
    assert_paths_agree("stm32f103", body);
}

/// More lines than the cache holds, so that the stall of a return can pass the next interrupt.
#[test]
fn returns_that_miss_the_flash_s_cache_go_to_their_callers() {
    let body = "
        push {r4, lr}; movs r5, #0; movs r4, #100
    1:
        .rept 100
        bl 2f; b 3f; .balign 16; .rept 7; nop; .endr
    2:  adds r5, #1; bx lr; adds r5, #100
    3:
        .endr
        subs r4, #1; bne.w 1b
        movs r0, #0; pop {r4, pc}";
    assert_paths_agree("stm32f407", &format!("b 9f; .ltorg; 9: {body}"));
}

/// Records every event but the changes of masks, which it says that it does not want.
#[derive(Default)]
struct Unmasked(Vec<String>);

impl Observer for Unmasked {
    fn observe(&mut self, cycle: u64, event: &Event) -> ControlFlow<()> {
        if !matches!(event, Event::Masks(_)) {
            self.0.push(format!("{cycle} {event:?}"));
        }
        ControlFlow::Continue(())
    }

    fn wants_masks(&mut self) -> bool {
        false
    }
}

/// BASEPRI takes every value in turn, over a mask that is sometimes set already.
#[test]
fn masks_that_nobody_watches_hold_interrupts_off_for_just_as_long() {
    let source = format!(
        "ldr r0, =0xE000E408; movs r1, #0x40; strb r1, [r0]
        ldr r0, =0xE000E100; mov r1, #1 << 8; str r1, [r0]; movw r3, #3000
    1:  mov r1, #0x40; msr basepri, r1; .rept 5; adds r2, #1; .endr
        msr basepri, r3; .rept 9; adds r2, #1; .endr
        tst r3, #2; it ne; movne r2, #0; beq 2f; cpsid i
    2:  cpsid i; .rept 7; adds r2, #1; .endr; movs r1, #0; msr basepri, r1; cpsie i; cpsie i
        subs r3, #1; bne 1b
        movs r0, #0; bx lr; {HANDLER}"
    );
    let image = image(&Guest::assembly(&source).for_stm32().build());
    for (board, period) in [("stm32f103", 131.3), ("stm32f407", 97.7)] {
        let [normal, careful] = [false, true].map(|careful| {
            let machine = Machine::new(&Board::builtin(board).unwrap(), &image).unwrap();
            let ((mut machine, receiver), mut seen) = (with_receiver(machine), Unmasked::default());
            machine.set_careful(careful);
            machine.set_arrivals(receiver, Arrivals::periodic(0, period));
            assert_eq!(machine.run(u64::MAX, &mut seen), Ok(Stop::Exited(0)));
            seen.0.sort();
            (machine.cycles(), seen.0)
        });
        assert!(normal.1.len() > 1000 && normal == careful, "{board}");
    }
}
