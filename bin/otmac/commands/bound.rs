//! `bound`.

use otmac::SchemeId;
use serde_json::{Value, json};

use crate::ui::numbers::{self, count};
use crate::ui::{Console, Failure, Outcome};

/// Show each scheme's forgery bound and key cost
#[derive(clap::Args)]
#[command(after_help = "Example:\n  otmac bound --size 1GiB --target 2^-100")]
pub struct Args {
    /// Show only this scheme, with its exact bound
    #[arg(long, value_name = "S")]
    scheme: Option<SchemeId>,
    /// The longest message that the verifier accepts [default: 2^64 - 1 bytes]
    #[arg(long, alias = "max-size", value_parser = numbers::parse_size)]
    size: Option<u64>,
    /// Show only schemes whose bound is at most this; exit 1 if there is none
    #[arg(long, value_name = "2^-N", value_parser = parse_target)]
    target: Option<u32>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn parse_target(text: &str) -> Result<u32, &'static str> {
    let exponent = text.strip_prefix("2^-").or(text.strip_prefix("2^−"));
    exponent
        .and_then(|digits| digits.parse().ok())
        .ok_or("expected 2^-N for a whole N, such as 2^-128")
}

pub fn run(args: Args, console: &Console) -> Outcome {
    let size = args.size.unwrap_or(u64::MAX);
    let meets = |scheme: &SchemeId| scheme.bound(size).bits() >= args.target.unwrap_or(0);
    let schemes: Vec<_> =
        args.scheme.map_or_else(|| SchemeId::all().filter(meets).collect(), |scheme| vec![scheme]);
    let describe = |scheme: &SchemeId| {
        json!({
            "scheme": scheme.to_string(),
            "size": args.size,
            "bound": scheme.bound(size).to_string(),
            "bits": scheme.bound(size).bits(),
            "tag_bytes": scheme.tag_len(),
            "key_bytes": u64::try_from(scheme.key_len(size)).ok(),
        })
    };
    if args.json {
        let all = || json!({ "schemes": Value::from_iter(schemes.iter().map(describe)) });
        console.json(&args.scheme.as_ref().map_or_else(all, describe))?;
    } else if !schemes.is_empty() {
        let longest = args
            .size
            .map_or("any length".to_owned(), |size| format!("up to {}", count(size, "byte")));
        console.out(format_args!("One forgery attempt, on messages of {longest}:"))?;
        print_table(&schemes, args.size, console)?;
        if let Some(scheme) = args.scheme {
            console.out(format_args!("exactly {}", scheme.bound(size)))?;
        }
    }
    match args.target {
        Some(bits) if !schemes.iter().any(meets) => {
            let who = args
                .scheme
                .map_or("no scheme meets".to_owned(), |scheme| format!("{scheme} does not meet"));
            let cause = format!("{who} 2^-{bits} at that size");
            Err(Failure { rejected: true, ..Failure::new(cause, "lower --size or the target") })
        }
        _ => Ok(()),
    }
}

/// Why a person would choose a scheme, for the few that cover most needs.
fn purpose(scheme: SchemeId) -> Option<&'static str> {
    match scheme {
        SchemeId::Poly189 => Some("the default"),
        SchemeId::Short(bits) if bits.get() == 128 => Some("shorter tags"),
        SchemeId::Short(bits) if bits.get() == 64 => Some("the shortest tags that a book takes"),
        SchemeId::Pairwise127 => Some("exactly 1/m"),
        SchemeId::Poly1305 => Some("talking to other programs"),
        _ => None,
    }
}

fn print_table(schemes: &[SchemeId], size: Option<u64>, console: &Console) -> Outcome {
    let row = |[name, bound, tag, key, purpose]: [&str; 5]| {
        console.out(format!("{name:<13}{bound:<10}{tag:>9}  {key:<24}{purpose}").trim_end())
    };
    row(["scheme", "at most", "tag bytes", "key bytes", "for"])?;
    let (leading, others): (Vec<SchemeId>, Vec<_>) =
        schemes.iter().partition(|&&scheme| schemes.len() == 1 || purpose(scheme).is_some());
    for scheme in leading {
        let key = match (scheme, size) {
            (SchemeId::Pairwise127, None | Some(1_000_000_000..)) => {
                "as long as the message".to_owned()
            }
            _ => scheme.key_len(size.unwrap_or(0)).to_string(),
        };
        let bound = scheme.bound(size.unwrap_or(u64::MAX)).as_power_of_two().to_string();
        row([
            &scheme.to_string(),
            &bound,
            &scheme.tag_len().to_string(),
            &key,
            purpose(scheme).unwrap_or(""),
        ])?;
    }
    let (Some(first), Some(last)) = (others.first(), others.last()) else { return Ok(()) };
    let span = if first == last {
        first.to_string()
    } else {
        format!("{first} to {last}, in steps of 8 bits")
    };
    console.out(format_args!("Also {span}: shortN has N/8 tag bytes, and a bound just above 2^-N."))
}
