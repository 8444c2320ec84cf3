//! Reads each kind of file as a plain list of figures.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use headroom_sim::input;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::CompareError;
use crate::check::Outcome;
use crate::results::{Results, ResultsError, read_json};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Results,
    Profile,
    Check,
    /// What the `operations` benchmark writes.
    Operations,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Results => "a scenario's results",
            Self::Profile => "a profile",
            Self::Check => "a check",
            Self::Operations => "the costs of kernel operations",
        }
    }
}

#[derive(Debug)]
pub(super) struct Figure {
    /// The point, kernel or site.
    pub subject: String,
    /// The field's name in the file.
    pub name: String,
    pub value: u64,
}

impl Figure {
    pub fn key(&self) -> (&str, &str) {
        (&self.subject, &self.name)
    }

    pub fn more_is_better(&self) -> bool {
        self.name.ends_with("_per_second") || self.name == "max_baud"
    }
}

pub(super) struct Figures {
    pub kind: Kind,
    pub figures: Vec<Figure>,
    pub compiler: Option<String>,
    /// What was asked for, by name.
    settings: Map<String, Value>,
}

/// Durations and rates. High-water marks and counts follow from the rate, so are not judged.
fn judged(subject: &str, object: &Value) -> impl Iterator<Item = Figure> {
    let fields = object.as_object().into_iter().flatten();
    let fields =
        fields.filter(|(name, _)| name.ends_with("cycles") || *name == "max_items_per_second");
    fields.filter_map(move |(name, value)| {
        Some(Figure {
            subject: subject.to_owned(),
            name: name.clone(),
            value: value.as_u64()?,
        })
    })
}

/// Firmware that has stopped working masks less, so that must count as worse in itself.
fn inconclusive(subject: &str, object: &Value) -> Figure {
    let doubts = object["doubts"].as_array();
    Figure {
        subject: subject.to_owned(),
        name: "inconclusive".into(),
        value: doubts.is_some_and(|doubts| !doubts.is_empty()).into(),
    }
}

impl Figures {
    pub fn read(path: &Path) -> Result<Self, CompareError> {
        let unrecognised = || CompareError::Unrecognised(path.into());
        let bytes = read_json(path)?;
        // PowerShell redirects a profile to UTF-16.
        let text = input::decode(&bytes).map_err(|_| unrecognised())?;
        let malformed = |error| ResultsError::Malformed(path.into(), error);
        let json: Value = serde_json::from_str(&text).map_err(malformed)?;
        if json.get("points").is_some() {
            Ok(Self::of_results(&Results::read(path)?))
        } else if json.get("windows").is_some() {
            Ok(Self::of_profile(
                Profile::deserialize(&json).map_err(malformed)?,
                &json,
            ))
        } else if json.get("receivers").is_some() {
            Ok(Self::of_check(
                Check::deserialize(&json).map_err(malformed)?,
                &json,
            ))
        } else if let Some(kernels) = json["operations"].as_object() {
            Ok(Self {
                kind: Kind::Operations,
                figures: kernels
                    .iter()
                    .flat_map(|(kernel, costs)| judged(kernel, costs))
                    .collect(),
                compiler: json["compiler_version"].as_str().map(str::to_owned),
                settings: Map::new(),
            })
        } else {
            Err(unrecognised())
        }
    }

    fn of_results(results: &Results) -> Self {
        let mut figures = Vec::new();
        for point in results.all_points() {
            let (subject, found) = (point.case.to_string(), serde_json::json!(point.measurement));
            figures.extend(judged(&subject, &found).chain([inconclusive(&subject, &found)]));
        }
        let scenario = serde_json::json!(results.scenario);
        let mut settings = scenario.as_object().cloned().unwrap_or_default();
        settings.retain(|name, _| !matches!(name.as_str(), "description" | "plots"));
        Self {
            kind: Kind::Results,
            figures,
            compiler: Some(results.compiler_version.clone()),
            settings,
        }
    }

    /// Lines and addresses move with every edit, so a site is known by its function.
    fn of_profile(profile: Profile, json: &Value) -> Self {
        let mut longest = BTreeMap::new();
        for window in profile.windows {
            let function = window
                .start
                .function
                .unwrap_or_else(|| "code without symbols".into());
            let cycles = longest.entry(function).or_insert(0);
            *cycles = window.cycles.max(*cycles);
        }
        let figure = |subject, name: &str, value| Figure {
            subject,
            name: name.into(),
            value,
        };
        let overall = figure(
            "anywhere".into(),
            "max_masked_cycles",
            profile.max_masked_cycles,
        );
        let sites = longest
            .into_iter()
            .map(|(site, cycles)| figure(site, "masked cycles", cycles));
        let handlers = profile.handlers.into_iter();
        let handlers =
            handlers.map(|handler| figure(handler.exception, "handler cycles", handler.max_cycles));
        let wait = json["wait"]["cycles"].as_u64();
        let wait = wait.map(|cycles| figure("the interrupt".into(), "waiting cycles", cycles));
        let settings =
            ["board", "core", "clock_hz", "irq"].map(|name| (name.into(), json[name].clone()));
        Self {
            kind: Kind::Profile,
            figures: [inconclusive("the firmware", json), overall]
                .into_iter()
                .chain(wait)
                .chain(sites)
                .chain(handlers)
                .collect(),
            compiler: json["compiler_version"].as_str().map(str::to_owned),
            settings: settings.into_iter().collect(),
        }
    }

    /// A receiver whose outcome worsens fails, whatever the tolerance.
    fn of_check(check: Check, json: &Value) -> Self {
        let mut figures = Vec::new();
        let overall = [("the firmware".into(), check.outcome, None)];
        let receivers = check.receivers.into_iter();
        let receivers = receivers.map(|it| (it.name, it.outcome, it.max_baud));
        for (subject, outcome, max_baud) in overall.into_iter().chain(receivers) {
            let values = [
                ("max_baud", max_baud),
                ("not safe", Some((outcome != Outcome::Safe).into())),
                ("loses data", Some((outcome == Outcome::Loses).into())),
            ];
            figures.extend(values.into_iter().filter_map(|(name, value)| {
                Some(Figure {
                    subject: subject.clone(),
                    name: name.into(),
                    value: value?,
                })
            }));
        }
        let settings = ["chip", "clock_hz"].map(|name| (name.into(), json[name].clone()));
        Self {
            kind: Kind::Check,
            figures,
            compiler: json["compiler_version"].as_str().map(str::to_owned),
            settings: settings.into_iter().collect(),
        }
    }

    /// The old compiler and the new one, if both are known and they differ.
    pub fn change_of_compiler<'a>(&'a self, new: &'a Self) -> Option<(&'a str, &'a str)> {
        let both = self.compiler.as_deref().zip(new.compiler.as_deref());
        both.filter(|(old, new)| old != new)
    }

    /// A sentence for each input that differs, and so may explain a change.
    pub fn differences_from(&self, new: &Self) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some((old, new)) = self.change_of_compiler(new) {
            notes.push(format!(
                "The compiler differs: it was {old}, and is now {new}."
            ));
        }
        let what = if self.kind == Kind::Profile {
            "profile"
        } else {
            "scenario"
        };
        let names: BTreeSet<_> = self.settings.keys().chain(new.settings.keys()).collect();
        for name in names {
            let [old, new] = [self, new].map(|it| it.settings.get(name).unwrap_or(&Value::Null));
            if old != new {
                notes.push(format!(
                    "The {what} differs: {name} was {old}, and is now {new}."
                ));
            }
        }
        notes
    }
}

#[derive(Deserialize)]
struct Profile {
    max_masked_cycles: u64,
    windows: Vec<Window>,
    #[serde(default)]
    handlers: Vec<Handler>,
}

#[derive(Deserialize)]
struct Handler {
    exception: String,
    max_cycles: u64,
}

#[derive(Deserialize)]
struct Window {
    cycles: u64,
    start: Site,
}

#[derive(Deserialize)]
struct Site {
    function: Option<String>,
}

/// The parts of a check that are compared.
#[derive(Deserialize)]
struct Check {
    outcome: Outcome,
    receivers: Vec<CheckedReceiver>,
}

#[derive(Deserialize)]
struct CheckedReceiver {
    name: String,
    outcome: Outcome,
    max_baud: Option<u64>,
}
