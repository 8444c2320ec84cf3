//! Each rule of the model on a sequence of our own. The expected cycles are worked out from the
//! manual's section or the recording that the rule cites.

mod accelerator;
mod arithmetic;
mod branches;
mod cortex_m4;
mod exceptions;
mod fetching;
mod transfers;
mod wait_states;

use std::fmt::Write;
use std::process::Command;

use super::*;
use crate::decode::{ItState, decode};

const FLASH: Port = Port {
    bus: Bus::Code,
    wait_states: 0,
    prefetch: false,
    accelerated: false,
    device: false,
};
const RAM: Port = Port {
    bus: Bus::System,
    ..FLASH
};
const PRIVATE: Port = Port {
    bus: Bus::Private,
    device: true,
    ..FLASH
};
const M3: TimingConfig = TimingConfig {
    core: Core::CortexM3,
    actlr: 0,
    holds_requests: true,
};

/// The chip that a sequence runs on.
#[derive(Clone, Copy)]
struct Chip {
    config: TimingConfig,
    /// Where the code is.
    code: Port,
    flash: Port,
}

const PLAIN: Chip = Chip {
    config: M3,
    code: FLASH,
    flash: FLASH,
};

/// The CC2650: a Cortex-M3 with two wait states.
const SLOW: Chip = {
    let flash = Port {
        wait_states: 2,
        ..FLASH
    };
    Chip {
        code: flash,
        flash,
        ..PLAIN
    }
};

const M4: Chip = Chip {
    config: TimingConfig {
        core: Core::CortexM4F,
        ..M3
    },
    ..PLAIN
};

/// [`Chip::cycles`] on a Cortex-M3 that runs from flash without wait states.
fn cycles(source: &str) -> u32 {
    PLAIN.cycles(source)
}

impl Chip {
    fn with_actlr(actlr: u32) -> Self {
        let config = TimingConfig { actlr, ..M3 };
        Self { config, ..PLAIN }
    }

    /// The cycles of `source`, measured as the recordings do: between two reads of CYCCNT after
    /// an ISB, less the two cycles of the first read. `source` starts at a multiple of 8.
    fn cycles(self, source: &str) -> u32 {
        let read = "ldr.w r12, [r11] @ private";
        let (mut pipeline, mut now, mut accesses) = (Pipeline::default(), 0, Vec::new());
        for (instruction, outcome) in self.trace(&format!("isb; {read}; {source}; {read}")) {
            let (next, cycles) = pipeline.step(&self.config, &instruction, outcome);
            (pipeline, now) = (next, now + cycles);
            accesses.push(now + pipeline.access_delay(&self.config, 0));
        }
        accesses[accesses.len() - 1] - accesses[1] - 2
    }

    /// The last instruction of `source`, and the pipeline as it starts.
    fn start(self, source: &str) -> (Pipeline, Instruction) {
        let trace = self.trace(source);
        let pipeline = trace.iter().fold(Pipeline::default(), |pipeline, step| {
            pipeline.step(&self.config, &step.0, step.1).0
        });
        (pipeline, trace[trace.len() - 1].0)
    }

    /// Statements are separated by `;`, and each instruction runs once, in order. What follows
    /// `@` gives its outcome; a transfer goes to RAM unless that says otherwise.
    fn trace(self, source: &str) -> Vec<(Instruction, Outcome)> {
        let (mut text, mut table, mut outcomes) = (String::new(), String::new(), Vec::new());
        for statement in source.split(';').map(str::trim) {
            let (code, notes) = statement.split_once('@').unwrap_or((statement, ""));
            if !code.is_empty() && !code.starts_with('.') && !code.ends_with(':') {
                writeln!(text, "at{}:", outcomes.len()).unwrap();
                writeln!(table, ".hword at{} - at0", outcomes.len()).unwrap();
                outcomes.push(self.outcome(notes));
            }
            writeln!(text, "{code}").unwrap();
        }
        let halfwords = assemble(&format!("{text}.section .table, \"a\"\n{table}"));
        let mut it = ItState::NONE;
        let mut decode_at = |address: &u16| {
            let index = usize::from(*address / 2);
            let second = halfwords[0].get(index + 1).copied().unwrap_or(0);
            let instruction = decode((*address).into(), halfwords[0][index], second, it);
            it = instruction.it_after(it);
            instruction
        };
        halfwords[1]
            .iter()
            .map(&mut decode_at)
            .zip(outcomes)
            .collect()
    }

    fn outcome(self, notes: &str) -> Outcome {
        let mut outcome = Outcome {
            fetch: self.code,
            passed: true,
            data: RAM,
            ..Outcome::default()
        };
        for note in notes.split_whitespace() {
            match note.split_once('=') {
                Some(("offset", value)) => outcome.misalignment = value.parse().unwrap(),
                Some(("operands", value)) => outcome.operands = value.parse().unwrap(),
                Some(("waits", value)) => outcome.data.wait_states = value.parse().unwrap(),
                _ if note == "skipped" => outcome.passed = false,
                _ if note == "flash" => outcome.data = self.flash,
                _ if note == "code-ram" => outcome.data = FLASH,
                _ if note == "private" => outcome.data = PRIVATE,
                _ if note == "device" => outcome.data.device = true,
                _ if note == "bit-band" => outcome.bit_band = true,
                _ if note == "in-ram" => outcome.fetch = RAM,
                _ => panic!("unknown note {note}"),
            }
        }
        outcome
    }
}

/// The halfwords of the sections `.text` and `.table`.
fn assemble(source: &str) -> [Vec<u16>; 2] {
    let directory = tempfile::tempdir().unwrap();
    let [input, output] = ["in.s", "out.o"].map(|name| directory.path().join(name));
    std::fs::write(&input, format!(".syntax unified\n.thumb\n{source}")).unwrap();
    let status = Command::new("arm-none-eabi-as")
        .args(["-mcpu=cortex-m4", "-mfpu=fpv4-sp-d16", "-o"])
        .args([&output, &input])
        .status()
        .expect("arm-none-eabi-as is installed");
    assert!(status.success(), "cannot assemble:\n{source}");
    let object = std::fs::read(output).unwrap();
    let elf = goblin::elf::Elf::parse(&object).unwrap();
    [".text", ".table"].map(|name| {
        let mut sections = elf.section_headers.iter();
        let section = sections.find(|section| &elf.shdr_strtab[section.sh_name] == name);
        let bytes = &object[section.unwrap().file_range().unwrap()];
        let halfword = |pair: &[u8]| u16::from_le_bytes([pair[0], pair[1]]);
        bytes.chunks_exact(2).map(halfword).collect()
    })
}

/// `statement`, `count` times.
fn repeat(statement: &str, count: usize) -> String {
    vec![statement; count].join(";")
}
