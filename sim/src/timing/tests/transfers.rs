use super::*;

/// With an instruction after it, so that the closing read of CYCCNT does not wait for the bus.
fn settled(source: &str) -> u32 {
    cycles(&format!("{source}; adds r7, #1")) - 1
}

#[test]
fn neighbouring_loads_pipeline() {
    assert_eq!(settled("ldr r0, [r1]"), 2);
    assert_eq!(
        settled("ldr r0, [r1, r5]; ldr r1, [r2]; ldr r2, [r3, #4]"),
        4
    );
}

#[test]
fn a_load_does_not_pipeline_behind_the_load_of_its_address() {
    assert_eq!(settled("ldr r0, [r1]; ldr r2, [r0]"), 4);
}

#[test]
fn loads_on_different_buses_do_not_pipeline() {
    assert_eq!(settled("ldr r0, [r1] @ flash; ldr r2, [r3]"), 4);
}

#[test]
fn a_transfer_with_writeback_does_not_pipeline_behind_a_load() {
    assert_eq!(settled("ldr r0, [r1]; ldr r2, [r3], #4"), 4);
}

#[test]
fn a_nop_or_a_skipped_instruction_hides_behind_a_load() {
    assert_eq!(settled("ldr r0, [r1]; nop"), 2);
    assert_eq!(
        settled("ite eq; ldreq r0, [r1]; movne r0, #0 @ skipped"),
        1 + 2
    );
}

#[test]
fn an_address_waits_a_cycle_for_the_result_before_it() {
    assert_eq!(settled("adds r1, #4; ldr r0, [r2]"), 3);
    assert_eq!(settled("adds r1, #4; ldr r0, [r1]"), 4);
    assert_eq!(settled("adds r1, #4; str r1, [r2]"), 2);
    assert_eq!(settled("str r0, [r1], #4; str r0, [r1], #4"), 3);
}

#[test]
fn a_skipped_transfer_still_waits_for_its_address() {
    assert_eq!(settled("ite eq; addeq r1, #4; ldrne r0, [r1] @ skipped"), 4);
    assert_eq!(settled("ite eq; addeq r1, #4 @ skipped; ldrne r0, [r1]"), 4);
}

#[test]
fn writeback_takes_the_path_that_forwards_a_load_to_an_address() {
    assert_eq!(settled("ldr r0, [r1], #4; ldr r2, [r0]"), 5);
    assert_eq!(settled("ldm.w r1, {r2, r3}; ldr r0, [r3]"), 5);
    assert_eq!(settled("ldm.n r1!, {r2, r3}; ldr r0, [r3]"), 6);
    assert_eq!(settled("ldm.n r1!, {r2, r3}; ldr r0, [r2]"), 5);
}

#[test]
fn a_store_takes_one_cycle_with_an_immediate_offset_and_two_with_a_register() {
    assert_eq!(settled(&repeat("str r0, [r1, #8]", 3)), 3);
    assert_eq!(settled(&repeat("str r0, [r1, r2]", 3)), 6);
    assert_eq!(settled("ldr r0, [r1, r2]; str r1, [r3, r2]"), 3);
}

#[test]
fn sram_makes_a_read_wait_after_a_write() {
    assert_eq!(settled("str r0, [r1]; ldr r2, [r3]"), 1 + 3);
    assert_eq!(
        settled("str r0, [r1]; adds r0, #1; ldr r2, [r3]"),
        1 + 1 + 2
    );
}

#[test]
fn the_write_buffer_hides_wait_states_until_the_next_transfer() {
    let store = "str r0, [r1] @ device waits=3";
    assert_eq!(
        settled(&format!("{store}; {}", repeat("adds r0, #1", 4))),
        5
    );
    assert_eq!(settled(&format!("{store}; ldr r2, [r3] @ flash")), 5 + 2);
    assert_eq!(settled(&format!("{store}; dsb")), 5 + 1);
}

#[test]
fn a_store_that_is_not_buffered_holds_up_all_but_another_transfer() {
    assert_eq!(
        Chip::with_actlr(2).cycles("str r0, [r1]; str r0, [r1]; adds r0, #1"),
        4
    );
    assert_eq!(settled("adds r0, #1; str r0, [r1] @ private"), 1 + 2);
    assert_eq!(Chip::with_actlr(2).cycles("str r0, [r1]; adds r0, #1"), 3);
}

#[test]
fn a_bit_band_write_holds_the_bus_for_a_read_as_well() {
    let then_load = |notes| settled(&format!("str r0, [r1] @ {notes}; ldr r2, [r3] @ flash"));
    assert_eq!(then_load("bit-band"), then_load("") + 3);
    // The CC2650's `bitbanding/ldr_str` counts 7, of which 2 are the first read of CYCCNT.
    let unbuffered = Chip::with_actlr(2);
    assert_eq!(unbuffered.cycles("str.w r0, [r1] @ bit-band") + 2, 7);
}

#[test]
fn no_nop_hides_behind_a_transfer_of_sp() {
    assert_eq!(settled("ldr.w r0, [r1]; nop"), 2);
    assert_eq!(settled("ldr.w sp, [r1]; nop"), 3);
    assert_eq!(settled("str.w r0, [r1, r2]; nop"), 2);
    assert_eq!(settled("str.w sp, [r1, r2]; nop"), 3);
}

#[test]
fn a_branch_that_an_it_block_skips_hides_behind_a_load() {
    assert_eq!(settled("ite eq; ldreq r0, [r1]; bxne r2 @ skipped"), 1 + 2);
}

#[test]
fn a_fetch_from_sram_lengthens_the_unbuffered_store_before_it() {
    let chip = Chip {
        code: RAM,
        ..Chip::with_actlr(2)
    };
    // The CC2652's `str` counts 5, of which 2 are the first read of CYCCNT.
    assert_eq!(chip.cycles("str r0, [r1, r2]") + 2, 5);
}

#[test]
fn a_multiple_takes_a_cycle_more_than_its_registers_and_never_pipelines() {
    assert_eq!(settled("push {r0-r4}"), 6);
    assert_eq!(
        settled("ldr r0, [r6]; ldm r6, {r1-r3}; ldr r0, [r6]"),
        2 + 4 + 2
    );
    assert_eq!(settled("strd r0, r1, [r2]; ldrd r0, r1, [r2]"), 6);
}

#[test]
fn an_unaligned_access_is_split() {
    assert_eq!(settled("ldrh r0, [r1] @ offset=2"), 2);
    assert_eq!(settled("ldrh r0, [r1] @ offset=1"), 3);
    assert_eq!(settled("ldr r0, [r1] @ offset=2"), 3);
    assert_eq!(settled("ldr r0, [r1] @ offset=3"), 4);
    assert_eq!(settled("str r0, [r1] @ offset=1"), 3);
}

#[test]
fn the_exclusives_are_timed_as_loads() {
    assert_eq!(
        settled("ldrex r0, [r1]; adds r0, #1; strex r2, r0, [r1]"),
        5
    );
    assert_eq!(settled("ldrex r0, [r1]; strex r2, r3, [r1]"), 3);
}

#[test]
fn every_access_of_a_load_pays_its_wait_states() {
    assert_eq!(settled("ldr r0, [r1] @ waits=2"), 2 + 2);
    assert_eq!(settled("ldm r6, {r0-r3} @ waits=2"), 5 + 4 * 2);
}
