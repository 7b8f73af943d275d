//! The daemon's answers, for people.

use serde_json::Value;

use crate::cli::exit::{Failure, print};
use crate::daemon::client::Client;
use crate::daemon::entry::{Campaign, Limits};
use crate::daemon::status::{Health, Overview, Prompt};

const PAST_SHOWN: usize = 10;

pub fn asking(prompt: &Prompt) -> String {
    if prompt.wants_angle {
        return format!(
            "{}\nAnswer like `quietzone continue --reply \"20 anticlockwise\"`.",
            prompt.question
        );
    }
    format!("{}\nTo answer \"{}\", run `quietzone continue`.", prompt.question, prompt.answer)
}

pub fn show_campaign(client: &Client, id: u64, json: bool) -> Result<(), Failure> {
    let reply: Value = client.campaign(id)?;
    if json {
        print(format_args!("{reply:#}"));
        return Ok(());
    }
    let campaign: Campaign = serde_json::from_value(reply).map_err(Failure::failed)?;
    print(row(&campaign).trim_start().lines().next().unwrap_or_default());
    campaign.message.iter().for_each(print);
    if campaign.report {
        print(format_args!("Report: {}/runs/{id}/{}", client.url(), crate::report::PAGE));
    }
    Ok(())
}

pub fn in_words(Overview { status, campaigns, .. }: &Overview) -> String {
    let simulated = if status.simulated { " (simulated rig)" } else { "" };
    let mut lines = vec![format!("{}{simulated}", status.headline)];
    lines.push(match (&status.prompt, status.start) {
        (Some(prompt), _) => asking(prompt),
        (_, Some(start)) => format!("It starts at {start}."),
        _ => status.detail.clone(),
    });
    if let Some(progress) = status.progress {
        let finish = progress.finish.map(|time| format!(", ending about {time}"));
        let (done, total) = (progress.done, progress.total);
        lines.push(format!("{done} of {total} points{}", finish.unwrap_or_default()));
    }
    for faulty in status.instruments.iter().filter(|it| it.health == Health::Fault) {
        let why = faulty.detail.as_deref().unwrap_or_default();
        lines.push(format!("The {} has a fault: {why}", faulty.role));
    }
    let (past, coming): (Vec<_>, Vec<_>) = campaigns.iter().partition(|it| it.state.is_over());
    let earlier = past.len().saturating_sub(PAST_SHOWN);
    for (title, list) in [("Queue", &coming[..]), ("Past", &past[earlier..])] {
        if !list.is_empty() {
            lines.push(format!("\n{title}:"));
            lines.extend(list.iter().map(|campaign| row(campaign)));
        }
    }
    if earlier > 0 {
        lines.push(format!("and {earlier} earlier ones, which `quietzone results` searches"));
    }
    lines.join("\n")
}

pub fn row(campaign: &Campaign) -> String {
    // The unit's result leads, since a failed unit is often measured well.
    let state = campaign.limits.map_or(campaign.state.key(), Limits::key);
    let when = match (campaign.ended, campaign.started, campaign.start) {
        (Some(time), ..) => format!(", ended {time}"),
        (_, Some(time), _) => format!(", started {time}"),
        (.., Some(time)) => format!(", not before {time}"),
        _ => String::new(),
    };
    let verdict =
        campaign.verdict.as_ref().map(|it| format!(", measurement {it}")).unwrap_or_default();
    let why = campaign.message.as_deref().filter(|_| campaign.could_not_start());
    let why = why.and_then(|it| it.lines().next()).map(|it| format!("\n{:18}{it}", ""));
    let (id, title, why) = (campaign.id, campaign.title(), why.unwrap_or_default());
    format!("{id:>5}  {state:<9}  {title}{verdict}{when}{why}")
}
