//! `audit`.

use std::num::NonZeroUsize;

use otmac::Bound;
use otmac::game::{self, Class, FamilyId, Playable, RunOptions};
use serde_json::json;

use super::family_options::{FAMILIES, FamilyOptions, describe};
use crate::ui::json::joined;
use crate::ui::{Console, Outcome};

/// Find a family's worst collision and joint probabilities, exactly
#[derive(clap::Args)]
#[command(after_help = format!("{FAMILIES}\n\nExample:\n  otmac audit --family multiply-mod --modulus 11 --range 4"))]
pub struct Args {
    /// The family
    #[arg(long, value_name = "F")]
    family: FamilyId,
    #[command(flatten)]
    parameters: FamilyOptions,
    /// Use at most this many threads
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, console: &Console) -> Outcome {
    let family = args.parameters.build(args.family, console)?;
    let progress = |done, total| console.progress.steps(done, total);
    let mut options = RunOptions::default();
    options.threads = args.threads;
    options.progress = Some(&progress);
    let audit = game::audit(&family, &options)?;
    let collision = audit.collision.to_string();
    let joint = audit.joint.to_string();
    let stated = family.collision_bound();
    if args.json {
        let report = json!({
            "class": audit.class.to_string(),
            "collision": collision,
            "collision_bound": stated.to_string(),
            "collision_messages": audit.collision_messages,
            "joint": joint,
            "joint_messages": audit.joint_messages,
            "joint_hashes": audit.joint_hashes,
        });
        return console.json(&joined([describe(&family), report]));
    }
    let m = u128::from(family.range());
    let one_in = |count| Bound::new(1, count).unwrap_or(Bound::ONE);
    let width = joint.len().max(collision.len());
    console.out(&family)?;
    let [x, y] = &audit.collision_messages;
    let event = format!("h({x:?}) = h({y:?})");
    console.out(format!("collision  {collision:<width$}  for {event}; 1/m is {}", one_in(m)))?;
    let [x, y] = &audit.joint_messages;
    let [q, r] = audit.joint_hashes;
    let event = format!("h({x:?}) = {q} and h({y:?}) = {r}");
    console.out(format!("joint      {joint:<width$}  for {event}; 1/m² is {}", one_in(m * m)))?;
    let more = match audit.class {
        Class::PairwiseIndependent => ", and so universal".to_owned(),
        Class::Universal => ", but not pairwise independent".to_owned(),
        Class::CUniversal(_) => format!(", and ε-universal with ε = {collision}"),
        _ => String::new(),
    };
    console.out(format_args!("The family is {}{more}.", audit.class))?;
    if audit.collision > stated {
        console.out(format_args!(
            "Its collisions exceed the {stated} that a prime modulus would guarantee."
        ))?;
    }
    Ok(())
}
