//! Each expected count is a time from the CC2650's recording of that name, as it was recorded.

use super::*;

/// From one read of CYCCNT to the next. `source` starts at a multiple of 8.
fn recorded(source: &str) -> u32 {
    SLOW.cycles(source) + 2
}

/// `b_seq`, `bx` and `isb`
#[test]
fn a_branch_from_execute_finds_one_more_fetch_on_the_bus_than_one_from_decode() {
    assert_eq!(recorded(""), 3);
    assert_eq!(recorded("b 1f; .space 22; 1:"), 9);
    assert_eq!(recorded("bx r5; .space 22"), 12);
    assert_eq!(recorded("bx r5; .space 24"), 15);
    assert_eq!(recorded("isb"), 12);
}

/// `bcond`
#[test]
fn only_a_branch_that_is_first_in_its_word_fetches_from_decode() {
    assert_eq!(recorded("movs r7, #1; b 1f; .space 20; 1:"), 12);
    let rest = repeat("add.w r5, #1", 5);
    assert_eq!(recorded(&format!("beq.w 1f @ skipped; {rest}; 1:")), 24);
    let second = format!("movs r7, #1; beq 1f @ skipped; {rest}; 1:");
    assert_eq!(recorded(&second), 21);
}

/// `branch_distance`
#[test]
fn a_fetch_that_waits_serves_a_branch_to_that_very_word() {
    assert_eq!(recorded("bx r8; .space 6"), 9);
    assert_eq!(recorded("movs r7, #1; b 1f; .space 4; 1:"), 9);
}

/// `ldr_pc`
#[test]
fn a_load_from_flash_goes_behind_the_fetch_that_waits() {
    assert_eq!(recorded("ldr.w pc, [r5]; .space 20"), 12);
    assert_eq!(recorded("ldr.w pc, [r5] @ flash; .space 20"), 16);
}

/// `widths`
#[test]
fn the_queue_takes_no_extra_word_behind_a_long_instruction() {
    let (wide, divide) = ("adds.w r5, #1", "udiv r9, r10, r11 @ operands=9");
    let pair = format!("{divide}; adds r5, #1");
    assert_eq!(
        recorded(&format!("{wide}; {wide}; {pair}; {pair}; {wide}; {wide}")),
        33
    );
}

#[test]
fn core_coupled_ram_does_not_wait_for_fetches() {
    let data_on = |bus| {
        let chip = Chip {
            flash: Port { bus, ..FLASH },
            ..SLOW
        };
        chip.cycles(&repeat("ldr.w r0, [r1] @ flash", 8))
    };
    assert_eq!(data_on(Bus::Coupled), data_on(Bus::System));
    assert!(data_on(Bus::Code) > data_on(Bus::Coupled));
}

/// From AN4031: two cycles of the slower bus, one of the bridge, and the wait for a clock edge.
#[test]
fn a_bridge_adds_cycles_by_its_bus_s_divider() {
    let load = |divider| {
        let waits = RAM.behind_bridge(divider).wait_states;
        cycles(&format!("ldr r0, [r1] @ device waits={waits}"))
    };
    assert_eq!([load(1), load(2), load(4)], [1 + 3, 1 + 5 + 1, 1 + 9 + 3]);
}

/// A time from the CC2650's `misc/it_pipeline`, which has no write buffer. A divide first lets the
/// queue fill, and ends when the recording's does. `second` is skipped if its note says so.
fn pair(first: &str, second: &str) -> u32 {
    let chip = Chip {
        config: Chip::with_actlr(2).config,
        ..SLOW
    };
    let (it, passes, fails) = match second.contains("skipped") {
        true => ("itte eq", "eq", "ne"),
        false => ("nop", "", ""),
    };
    let wide = |text: &str, condition| text.replacen(' ', &format!("{condition}.w "), 1);
    let (first, second) = (wide(first, passes), wide(second, fails));
    let divide = format!("udiv{passes} r3, r3, r9 @ operands=8");
    chip.cycles(&format!("nop; {it}; {divide}; {first}; {second}")) + 2
}

#[test]
fn what_hides_behind_an_unbuffered_store_depends_on_its_form() {
    let followers = ["nop ", "add r5, r4 @ skipped", "str r5, [sp, #4]"];
    let after = |first| followers.map(|second| pair(first, second));
    assert_eq!(after("str r5, [r1, #4]"), [16, 16, 17]);
    assert_eq!(after("str r5, [r1, #4]!"), [16, 16, 18]);
    assert_eq!(after("str r5, [r1, r4]"), [16, 17, 18]);
    assert_eq!(after("str sp, [r1, #4]"), [17, 17, 17]);
}

#[test]
fn a_fetch_waits_for_a_write_to_ram_on_its_bus_but_does_not_lengthen_it() {
    let store = "str r5, [r1, r4] @ code-ram";
    assert_eq!(pair(store, "add r5, r4"), 17);
    assert_eq!(pair(store, "str r5, [sp, #4] @ code-ram"), 21);
}

#[test]
fn a_load_of_the_pc_pipelines_behind_a_load() {
    let jump = "ldr pc, [r10, r4] @ flash";
    assert_eq!(pair("ldr r5, [r1, #4] @ code-ram", jump), 26);
}
