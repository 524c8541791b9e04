//! A finished game, as text and as JSON.

use otmac::Bound;
use otmac::game::plot::brief;
use otmac::game::{BuiltIn, Sample, Solution};
use serde_json::{Value, json};

use crate::commands::family_options::describe;
use crate::ui::json::joined;
use crate::ui::numbers::decimal;
use crate::ui::{Console, Outcome};

/// A game is conclusive at about this many expected wins: the upper limit is then 1.85 times the rate.
const CONCLUSIVE_WINS: f64 = 50.0;

pub enum Played {
    Exact(Solution),
    Sampled(Sample),
    Recycled { success: Bound, bound: Bound },
}

pub struct Report {
    pub title: String,
    /// What was played, beside the family.
    pub game: Value,
    /// The closing lines, which say in words what was played.
    pub lines: Vec<String>,
    pub played: Played,
}

impl Played {
    pub fn success(&self) -> Bound {
        match self {
            Self::Exact(solution) => solution.success,
            Self::Sampled(sample) => sample.tally.rate(),
            Self::Recycled { success, .. } => *success,
        }
    }

    pub fn bound(&self) -> Bound {
        match self {
            Self::Exact(Solution { bound, .. })
            | Self::Sampled(Sample { bound, .. })
            | Self::Recycled { bound, .. } => *bound,
        }
    }

    pub fn sample(&self) -> Option<&Sample> {
        if let Self::Sampled(sample) = self { Some(sample) } else { None }
    }

    pub fn holds(&self) -> bool {
        self.sample().map_or(self.success() <= self.bound(), Sample::holds)
    }

    pub fn verdict(&self) -> &'static str {
        match self.sample() {
            _ if !self.holds() => "the bound is BEATEN",
            Some(sample) if !sample.is_conclusive() => "too few trials to tell",
            _ => "the bound holds",
        }
    }
}

impl Report {
    pub fn print_json(&self, family: Option<&BuiltIn>, console: &Console) -> Outcome {
        let tally = self.played.sample().map(|sample| {
            json!({
                "trials": sample.tally.trials,
                "wins": sample.tally.wins,
                "lower_limit": sample.tally.lower_limit(),
                "upper_limit": sample.tally.upper_limit(),
                "conclusive": sample.is_conclusive(),
            })
        });
        let result = json!({
            "success": self.played.success().to_string(),
            "bound": self.played.bound().to_string(),
            "holds": self.played.holds(),
        });
        let parts = [self.game.clone(), result].into_iter().chain(family.map(describe));
        console.json(&joined(parts.chain(tally)))
    }

    pub fn print(&self, console: &Console) -> Outcome {
        let row = |label: &str, value, remark: &str| {
            console.out(format_args!("{label:<15}{:<11}{remark}", decimal(value)))
        };
        let success = self.played.success();
        let bound = self.played.bound();
        console.out(&self.title)?;
        if let Some(Sample { tally, .. }) = self.played.sample() {
            row(
                "measured rate",
                success.to_f64(),
                &format!("{} of {} trials won", tally.wins, tally.trials),
            )?;
            row("lower limit", tally.lower_limit(), "Clopper-Pearson, at error 10^-6")?;
            row("upper limit", tally.upper_limit(), "likewise")?;
        } else {
            row("success", success.to_f64(), &brief(success))?;
        }
        row("bound", bound.to_f64(), &brief(bound))?;
        console.out(format_args!("{:<15}{}", "verdict", self.played.verdict()))?;
        if let Some(sample) = self.played.sample().filter(|sample| !sample.is_conclusive()) {
            console.out(format_args!(
                "A forger who wins twice as often as the bound allows could have played these trials; \
                 ruling that out takes about {:.0e}.",
                CONCLUSIVE_WINS / sample.bound.to_f64()
            ))?;
        }
        console.out(self.lines.join("\n"))
    }
}
