//! The command line: flags become settings, a target and a checked script.

mod completions;
mod flags;
mod help;
mod manual;
mod password_flag;
mod scripts;

use crate::exit::{Exit, RunStatus};
use crate::settings::{Seconds, Settings};
use crate::shell::help::unsupported;
use crate::shell::value_syntax::ValueSyntax;
use crate::shell::values::is_off;
use crate::shell::{LaunchOptions, Target, setting_table};
use crate::text::excerpt;

use clap::ArgMatches;
use clap::error::{ContextKind, ContextValue};
use help::command;
use scripts::ScriptSource;
use std::ffi::{OsStr, OsString};
use std::io::{ErrorKind, Write};
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

/// Replaces an alias in clap's "a similar argument exists" by the full name of its flag.
fn spell_out_tip(error: &mut clap::Error) {
    let Some(ContextValue::String(tip)) = error.get(ContextKind::SuggestedArg) else { return };
    let is_meant = |flag: &&clap::Arg| {
        flag.get_all_aliases().is_some_and(|all| all.contains(&tip.trim_start_matches('-')))
    };
    if let Some(long) = command().get_arguments().find(is_meant).and_then(clap::Arg::get_long) {
        error.insert(ContextKind::SuggestedArg, ContextValue::String(format!("--{long}")));
    }
}

/// Keeps the cause and the tips of clap's message, and drops its usage lines.
fn describe_clap_error(mut error: clap::Error) -> Exit {
    spell_out_tip(&mut error);
    let text = error.to_string();
    let lines = text.trim_start_matches("error: ").lines();
    let cause = lines.take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    usage_error(cause.filter(|line| !line.is_empty()).collect::<Vec<_>>().join("\n"))
}

fn usage_error(why: impl std::fmt::Display) -> Exit {
    Exit::new(RunStatus::Usage, format!("{why}\nTry 'telnet --help' for more information."))
}

/// Parses and checks the command line. An `Err` means that there is nothing to run, as after `--help`.
pub fn parse(arguments: Vec<OsString>) -> Result<LaunchOptions, Exit> {
    // Most runs are `telnet HOST PORT`, which starts faster without building the table of flags.
    if arguments.len() <= 2 && !arguments.iter().any(|argument| argument.as_bytes().starts_with(b"-")) {
        return Ok(LaunchOptions {
            target: target(arguments.first(), arguments.get(1), false)?,
            ..LaunchOptions::default()
        });
    }
    let password_refusal = password_flag::refusal(&arguments);
    let matches = command().try_get_matches_from(move_dashed_port_last(arguments));
    if let Ok(matches) = &matches {
        print_if_asked(matches)?;
    }
    // This comes before clap's own error, which could quote the password.
    if let Some(refusal) = password_refusal {
        return Err(usage_error(refusal));
    }
    let matches = matches.map_err(describe_clap_error)?;
    if matches.get_flag("encrypt") {
        return Err(Exit::new(RunStatus::Usage, format!("{}. Nothing was sent.", unsupported("-x"))));
    }
    for (long, short) in [("realm", "-k"), ("disable-auth", "-X")] {
        if matches.contains_id(long) {
            _ = writeln!(std::io::stderr(), "telnet: {}.", unsupported(short));
        }
    }
    let mut flags = settings(&matches)?;
    let target = target(matches.get_one("HOST"), matches.get_one("PORT"), matches.get_flag("unix"))?;
    let sources = in_order(&matches, |flag| ["script", "run"].contains(&flag.long));
    let script = scripts::load(
        sources.into_iter().map(|(flag, value)| match flag.long {
            "script" => ScriptSource::File(value),
            _ => ScriptSource::Commands(value),
        }),
        time_limit(&flags),
    )?;
    if script.starts_tls && !matches.get_flag("tls") {
        // Flags such as --tls-ca are then meant for the script's upgrade, and the connection starts in the clear.
        flags.retain(|(setting, _)| setting.name != "tls");
    }
    let mut warnings: Vec<_> = flags.iter().filter_map(|(setting, value)| setting.warning(value)).collect();
    warnings.extend(script.checked.warnings);
    let launch = LaunchOptions {
        flags,
        target,
        script: script.checked.program,
        warnings,
        exec: matches.get_raw("exec").into_iter().flatten().map(|line| line.as_bytes().to_vec()).collect(),
        check_only: matches.get_flag("check"),
        confirm_escape: matches.contains_id("escape"),
    };
    match launch {
        LaunchOptions { check_only: true, target: None, .. } => Err(usage_error("--check needs a host")),
        LaunchOptions { check_only: true, .. } if !launch.script.is_empty() => {
            Err(usage_error("--check runs no script"))
        }
        LaunchOptions { check_only: true, .. } if !launch.exec.is_empty() => {
            Err(usage_error("--check runs no command"))
        }
        LaunchOptions { target: None, .. } if !launch.exec.is_empty() => {
            Err(usage_error("--exec needs a host"))
        }
        _ => Ok(launch),
    }
}

/// Moves a `-PORT` behind `--`, where clap will not take it for flags. `-4`, `-6` and `-8` stay flags.
fn move_dashed_port_last(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let is_port = |pair: &[OsString]| match pair[1].as_bytes() {
        [b'-', b'4' | b'6' | b'8'] | b"-48" | b"-68" | b"-84" | b"-86" => false,
        [b'-', digits @ ..] => {
            !digits.is_empty()
                && digits.iter().all(u8::is_ascii_digit)
                && !pair[0].as_bytes().starts_with(b"-")
        }
        _ => false,
    };
    if !arguments.iter().any(|argument| argument == "--")
        && let Some(at) = arguments.windows(2).position(is_port)
    {
        let port = arguments.remove(at + 1);
        arguments.extend(["--".into(), port]);
    }
    arguments
}

fn target(host: Option<&OsString>, port: Option<&OsString>, unix: bool) -> Result<Option<Target>, Exit> {
    let parse = |host: &OsString| match (unix, port) {
        (true, None) => Target::unix(host.as_bytes()),
        (true, Some(_)) => Err("a Unix socket has no port".into()),
        (false, _) => Target::parse(host.as_bytes(), port.map(|port| port.as_bytes())),
    };
    host.map(parse).transpose().map_err(usage_error)
}

/// Prints the help, the version, the manual or completions if a flag asks for them, and then ends the run.
fn print_if_asked(matches: &ArgMatches) -> Result<(), Exit> {
    let text = match matches.get_one::<OsString>("completions") {
        Some(shell) => completions::generate(shell)
            .ok_or_else(|| usage_error("--completions takes bash, zsh or fish"))?,
        None if matches.get_flag("help") => help::full(),
        None if matches.get_flag(help::SHORT_HELP) => help::short(),
        None if matches.get_flag("usage") => {
            format!("{}\n'telnet --help' lists the options.\n", command().render_usage())
        }
        None if matches.get_flag("version") => command().render_version(),
        None if matches.get_flag("man") => manual::page(),
        None => return Ok(()),
    };
    let mut stdout = std::io::stdout();
    Err(match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => error.into(),
        _ => Exit::silent(RunStatus::Success),
    })
}

/// Each use of a flag with its place on the command line; a flag without a value gives `on`.
fn uses<'a>(matches: &'a ArgMatches, flag: &flags::Flag) -> Vec<(usize, &'a OsStr)> {
    let places = matches.indices_of(flag.long).into_iter().flatten();
    match flag.value_name() {
        Some(_) => places.zip(matches.get_raw(flag.long).into_iter().flatten()).collect(),
        None if matches.get_flag(flag.long) => places.map(|place| (place, "on".as_ref())).collect(),
        None => Vec::new(),
    }
}

/// The uses of the `wanted` flags in the order given, so that a later one wins.
fn in_order(
    matches: &ArgMatches,
    wanted: impl Fn(&flags::Flag) -> bool,
) -> Vec<(&'static flags::Flag, &OsStr)> {
    let with_places = flags::all().filter(|flag| wanted(flag)).map(|flag| (flag, uses(matches, flag)));
    let mut all: Vec<_> = with_places
        .flat_map(|(flag, uses)| uses.into_iter().map(move |(place, value)| (place, flag, value)))
        .collect();
    all.sort_by_key(|entry| entry.0);
    all.into_iter().map(|(_, flag, value)| (flag, value)).collect()
}

/// The changes that the flags make to the settings, in order, each with its checked value.
fn settings(matches: &ArgMatches) -> Result<Vec<(&'static setting_table::SettingSpec, Vec<u8>)>, Exit> {
    let mut changes = Vec::new();
    match in_order(matches, |flag| setting_table::ROUTES.contains(&flag.long))[..] {
        [] => {}
        // Setting all three routes makes the flag win over any kind of route in `.telnetrc`.
        [_] => {
            changes.extend(setting_table::ROUTES.map(|name| (setting_table::named(name), b"off".to_vec())))
        }
        [(first, _), (second, _), ..] => {
            let (first, second) = (first.long, second.long);
            return Err(usage_error(format!(
                "--{first} and --{second} are two routes; give one (several jump hosts are joined by commas)"
            )));
        }
    }
    for (flag, value) in in_order(matches, |_| true) {
        if let Some(setting) = flag.setting() {
            let value: &[u8] = match value.as_bytes() {
                // The classic `-e ''` turns the escape character off.
                b"" if flag.long == "escape" => b"off",
                // A list starts empty, so `--require off` can only mean the word.
                word if setting.is_list() && is_off(word) => &[b"(", word, b")"].concat(),
                value => value,
            };
            (setting.field.read)(&mut Settings::default(), value).map_err(|expected| {
                let shown = if setting.syntax == ValueSyntax::Url {
                    String::new()
                } else {
                    format!(" '{}'", excerpt(value))
                };
                usage_error(format!("invalid value{shown} for --{}: expected {expected}", flag.long))
            })?;
            changes.push((setting, value.to_vec()));
        }
        changes.extend(
            flag.implied.iter().map(|(name, value)| (setting_table::named(name), value.as_bytes().to_vec())),
        );
    }
    Ok(changes)
}

/// The value of `--timeout`.
fn time_limit(flags: &[(&setting_table::SettingSpec, Vec<u8>)]) -> Option<Duration> {
    let mut settings = Settings::default();
    for (setting, value) in flags.iter().filter(|(setting, _)| setting.name == "timeout") {
        _ = (setting.field.read)(&mut settings, value);
    }
    settings.timeout.and_then(Seconds::nonzero)
}
