//! Playing each kind of game, and saying in words what was played.

use otmac::SchemeId;
use otmac::game::{self, Attack, BuiltIn, Move, Pads, Playable, RunOptions, WorkedGame};
use serde_json::{Value, json};

use super::report::{Played, Report};
use crate::ui::Failure;
use crate::ui::numbers::count;

pub fn exact(family: &BuiltIn, tags: u32, options: &RunOptions<'_>) -> Result<Report, Failure> {
    const SHOWN: usize = 8;
    let solution = game::solve_after(family, tags, options)?;
    let asks = format!("asks for the tag of {:?}, and then:", solution.message);
    let seen = solution.earlier.iter().map(|(message, tag)| format!("{message:?} with tag {tag}"));
    let mut lines = vec![match Vec::from_iter(seen).join(", and ") {
        _ if tags == 1 => format!("The best forger {asks}"),
        seen => format!("In one game the best forger sees {seen}. It {asks}"),
    }];
    for Move { seen, message, tag, success, .. } in solution.moves.iter().take(SHOWN) {
        lines.push(format!("  on {seen}, sends {message:?} with tag {tag}, and wins {success}"));
    }
    if solution.moves.len() > SHOWN {
        lines.push(format!("  and so on; --json lists all {} moves", solution.moves.len()));
    }
    let moves = solution.moves.iter().map(|Move { seen, message, tag, success, .. }| {
        json!({ "seen": seen, "message": message, "tag": tag, "success": success.to_string() })
    });
    let mut game = json!({ "message": solution.message, "strategy": Value::from_iter(moves) });
    let mut title = format!("{family}: exact game");
    if tags > 1 {
        title += &format!(", with {tags} tags under one key");
        (game["tags"], game["earlier"]) = (json!(tags), json!(solution.earlier));
    }
    Ok(Report { title, game, lines, played: Played::Exact(solution) })
}

pub fn recycled(
    family: &BuiltIn,
    tags: u32,
    reuse_pad: bool,
    options: &RunOptions<'_>,
) -> Result<Report, Failure> {
    let pads = if reuse_pad { Pads::Reused } else { Pads::Fresh };
    let how = if reuse_pad { "all with one pad" } else { "each with a fresh pad" };
    let messages = count(tags, "message");
    let success = game::solve_recycled(family, tags, pads, options)?;
    Ok(Report {
        title: format!("{family}: exact game with recycling"),
        game: json!({ "recycle": tags, "reuse_pad": reuse_pad }),
        lines: vec![format!("The forger chose {messages} in turn under one hash key, {how}.")],
        played: Played::Recycled { success, bound: family.claimed_bound() },
    })
}

pub fn sampled(family: &BuiltIn, trials: u64, options: &RunOptions<'_>) -> Result<Report, Failure> {
    let forger = family.best_forger();
    let [asked, sent] = forger.messages();
    let rule = forger.rule();
    let line = format!("The forger asks for the tag of {asked:?}, and sends {sent:?} with {rule}.");
    Ok(Report {
        title: format!("{family}: sampled game, seed {}", options.seed),
        game: json!({ "seed": options.seed, "message": asked, "forgery": sent }),
        lines: vec![line],
        played: Played::Sampled(family.sample(trials, options)?),
    })
}

pub fn attacked(
    scheme: SchemeId,
    attack: Attack,
    trials: u64,
    options: &RunOptions<'_>,
) -> Result<Report, Failure> {
    let mut lines = vec![format!("The bound is for messages of up to {} bytes.", Attack::MAX_LEN)];
    if attack == Attack::KeyReuse {
        let line = "The forger saw two tags under one key. The bound needs each key to tag once.";
        lines.push(line.to_owned());
    }
    Ok(Report {
        title: format!("{scheme}: {attack} attack, seed {}", options.seed),
        game: json!({
            "scheme": scheme.to_string(),
            "attack": attack.to_string(),
            "seed": options.seed,
            "size": Attack::MAX_LEN,
        }),
        lines,
        played: Played::Sampled(game::attack(&scheme, attack, trials, options)?),
    })
}

pub fn reused(family: &BuiltIn, trials: u64, options: &RunOptions<'_>) -> Result<Report, Failure> {
    let (sample, worked) = game::reuse_key(family, trials, options)?;
    let WorkedGame { messages, tags, solved, forgery, forged_tag, accepted, .. } = worked;
    let learnt = Vec::from_iter(solved.iter().map(|(name, value)| format!("{name} = {value}")));
    let lines = vec![
        "The forger sees two tags under one key. In one game it:".to_owned(),
        format!(
            "  sees {:?} with tag {}, and {:?} with tag {}",
            messages[0], tags[0], messages[1], tags[1]
        ),
        match learnt.is_empty() {
            true => "  learns nothing about any other message's tag".to_owned(),
            false => format!("  solves for {}", learnt.join(" and ")),
        },
        format!(
            "  sends {forgery:?} with tag {forged_tag}, which is {}",
            if accepted { "accepted" } else { "refused" }
        ),
    ];
    let worked = json!({
        "messages": messages,
        "tags": tags,
        "solved": Value::from_iter(solved),
        "forgery": forgery,
        "forged_tag": forged_tag,
        "accepted": accepted,
    });
    let attack = Attack::KeyReuse.to_string();
    Ok(Report {
        title: format!("{family}: key-reuse attack, seed {}", options.seed),
        game: json!({ "attack": attack, "seed": options.seed, "worked": worked }),
        lines,
        played: Played::Sampled(sample),
    })
}
