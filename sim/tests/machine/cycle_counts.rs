//! Guests that time themselves with CYCCNT, as the recordings from silicon do. Each expects what
//! the recording that it names shows for a sequence of the same shape.

use headroom_sim::{Board, Machine};
use headroom_testkit::Guest;

use crate::{finish, image};

/// Runs `body` and returns what it leaves in R0, on the cached path and on the careful one.
/// CYCCNT is running, and R4 points at it. The guest leaves DEMCR alone.
/// IRQ 0's handler copies CYCCNT to R6 and R2 to R7.
fn result(board: &str, body: &str) -> i32 {
    let source = format!(
        "push {{r4-r7, lr}}
        ldr r4, =0xE0001004
        movs r0, #1
        str r0, [r4, #-4]
        {body}
        pop {{r4-r7, pc}}
        .ltorg
        function irq0_handler
        ldr.w r6, [r4]
        mov.w r7, r2
        bx lr"
    );
    let mut guest = Guest::assembly(&source);
    if board == "stm32f100" {
        guest = guest.for_stm32();
    }
    let (board, image) = (Board::builtin(board).unwrap(), image(&guest.build()));
    let [cached, careful] = [false, true].map(|careful| {
        let mut machine = Machine::new(&board, &image).unwrap();
        machine.set_careful(careful);
        finish(&mut machine, &mut ()).1
    });
    assert_eq!(cached, careful);
    cached
}

/// The cycles of `timed`, less those of reading the counter. R1 points into the stack.
fn cycles(board: &str, setup: &str, timed: &str) -> i32 {
    let body = format!(
        "{setup}
        sub r1, sp, #64
        .balign 8
        isb
        ldr.w r5, [r4]
        {timed}
        ldr.w r0, [r4]
        subs r0, r5
        subs r0, #2"
    );
    result(board, &body)
}

/// `cond_reg_dep`
#[test]
fn a_skipped_instruction_is_free_behind_a_load_but_an_executed_one_is_not() {
    let after_load = |block| cycles("generic", "cmp r0, r0", block);
    assert_eq!(after_load("ite eq; ldreq r2, [r1]; movne r3, #1"), 3);
    assert_eq!(after_load("itt eq; ldreq r2, [r1]; moveq r3, #1"), 4);
}

/// `mov_str_imm_deps` on the STM32F100, and `interrupt_handler_latencies` on the CC2650.
#[test]
fn only_a_core_with_actlr_can_turn_its_write_buffer_off() {
    let setup = "ldr r0, =0xE000E008; movs r2, #2; str r2, [r0]";
    let timed = "adds r2, #1; str r2, [r1]; adds r2, #1";
    assert_eq!(cycles("stm32f100", setup, timed), 3);
    assert_eq!(cycles("generic", setup, timed), 4);
}

/// `cps_it`
#[test]
fn cpsid_takes_a_second_cycle_only_if_interrupts_were_enabled() {
    assert_eq!(
        cycles("generic", "", "cpsid i; cpsid i; cpsie i"),
        2 + 1 + 1
    );
}

/// Pends IRQ 0 between two reads of CYCCNT, into R5 and R3, and ends with `report`.
fn interrupted(timed: &str, report: &str) -> i32 {
    let body = format!(
        "ldr r1, =0xE000E100
        movs r0, #1
        str r0, [r1]
        movs r2, #0
        .balign 4
        isb
        ldr.w r5, [r4]
        str.w r0, [r1, #0x100]
        {timed}
        ldr.w r3, [r4]
        {report}"
    );
    result("generic", &body)
}

/// `nmi`
#[test]
fn two_instructions_run_while_an_interrupt_is_recognised() {
    let timed = ".rept 8; adds r2, #1; .endr";
    assert_eq!(interrupted(timed, "mov r0, r7"), 2);
    assert_eq!(interrupted(timed, "subs r0, r6, r5"), 14);
    assert_eq!(interrupted(timed, "subs r0, r3, r6"), 19);
}

/// `interrupt_multicycle`
#[test]
fn an_interrupt_abandons_an_mla_which_then_starts_again() {
    let timed = "add.w r3, #1; mla r2, r0, r0, r2";
    assert_eq!(interrupted(timed, "mov r0, r7"), 0);
    assert_eq!(interrupted(timed, "subs r0, r6, r5"), 14);
    assert_eq!(interrupted(timed, "mov r0, r2"), 1);
}

/// `systick`
#[test]
fn systick_starts_in_the_cycle_after_the_store_that_enables_it() {
    let after = |gap: &str| {
        let body = format!(
            "ldr r1, =0xE000E010
            movs r0, #100
            str r0, [r1, #4]
            movs r0, #5
            .balign 4
            isb
            str r0, [r1]
            {gap}
            ldr r0, [r1, #8]"
        );
        result("generic", &body)
    };
    assert_eq!([after(""), after("adds r2, #1")], [0, 99]);
}

/// `misc/pc_as_argument`
#[test]
fn sp_drops_the_low_two_bits_of_what_is_written_to_it() {
    let body = "mov r5, sp; movs r1, #7; add sp, r1; mov r0, sp; mov sp, r5; subs r0, r5";
    assert_eq!(result("generic", body), 4);
    for write in ["mov sp, pc", "add sp, pc"] {
        let body =
            format!("mov r5, sp; .balign 4; nop; {write}; mov r0, sp; mov sp, r5; and r0, #3");
        assert_eq!(result("generic", &body), 0);
    }
}

/// `msr_mrs_priority_boosters`
#[test]
fn basepri_max_compares_the_bits_that_the_register_lacks() {
    let body = "movs r1, #0x40; msr basepri, r1; movs r1, #1; msr basepri_max, r1; mrs r0, basepri";
    assert_eq!(result("stm32f100", body), 0);
}

/// `ldm_ldr_pop_pc`
#[test]
fn a_stack_that_shares_its_bus_with_slow_flash_is_timed_like_other_data_there() {
    let board = "clock = 1
        memory = [
            { kind = 'flash', address = 0, size = '64K', wait_states = 2 },
            { kind = 'ram', address = 0x1100_0000, size = '8K' },
            { kind = 'ram', address = 0x2000_0000, size = '1M' },
        ]";
    let loads = |base: &str, memory: u32| {
        let source = format!(
            "ldr r3, =0xE0001004; movs r0, #1; str r0, [r3, #-4]
            mov r12, sp; ldr r1, ={memory}; mov sp, r1; .balign 8; isb
            ldr.w r2, [r3]; .rept 8; ldr.w r0, [{base}]; .endr; ldr.w r0, [r3]
            mov sp, r12; subs r0, r2; bx lr"
        );
        let image = image(&Guest::assembly(&source).build());
        let mut machine = Machine::new(&Board::from_toml(board).unwrap(), &image).unwrap();
        finish(&mut machine, &mut ()).1
    };
    assert_eq!(loads("sp", 0x1100_1000), loads("r1", 0x1100_1000));
    assert!(loads("sp", 0x1100_1000) > loads("sp", 0x2000_1000));
}
