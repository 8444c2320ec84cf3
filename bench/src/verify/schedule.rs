//! The name of one run, from which it can be replayed.

use std::fmt;

use super::cases::{A, B};
use super::script::Action;

/// What an injected interrupt may do, and how a schedule spells it.
const ACTIONS: [(&str, Action); 3] = [
    ("A", Action::Give(A)),
    ("B", Action::Give(B)),
    ("tick", Action::Tick),
];

/// An interrupt, so many instruction boundaries after the operation began or the last was raised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Injection {
    pub boundary: u16,
    pub action: Action,
}

/// Written `take-head/37:A/12:B`, `stress/7` or `cores/7`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Schedule {
    /// A case, and at most five injections.
    Case(String, Vec<Injection>),
    Stress(u64),
    /// A seed of the run on several cores.
    Cores(u64),
}

impl Schedule {
    pub fn parse(text: &str) -> Option<Self> {
        if let Some(seed) = text.strip_prefix("stress/") {
            return seed.parse().ok().map(Self::Stress);
        }
        if let Some(seed) = text.strip_prefix("cores/") {
            return seed.parse().ok().map(Self::Cores);
        }
        let mut parts = text.split('/');
        let case = parts.next()?.to_owned();
        let injection = |part: &str| {
            let (boundary, action) = part.split_once(':')?;
            Some(Injection {
                boundary: boundary.parse().ok()?,
                action: ACTIONS.iter().find(|known| known.0 == action)?.1,
            })
        };
        let injections: Vec<_> = parts.map(injection).collect::<Option<_>>()?;
        (injections.len() <= 5).then_some(Self::Case(case, injections))
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stress(seed) => write!(f, "stress/{seed}"),
            Self::Cores(seed) => write!(f, "cores/{seed}"),
            Self::Case(case, injections) => {
                f.write_str(case)?;
                injections.iter().try_for_each(|injection| {
                    let known = ACTIONS.iter().find(|known| known.1 == injection.action);
                    write!(f, "/{}:{}", injection.boundary, known.ok_or(fmt::Error)?.0)
                })
            }
        }
    }
}
