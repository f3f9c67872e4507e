//! Runs the commands that need no I/O of their own: those that change settings or talk to the session.

use super::action::SendItem;
use super::keywords::{EnvironVerb, ModeRequest};
use super::lookup::NameRank;
use super::setting_table::{SETTINGS, SettingKind, SettingSpec};
use super::{Action, CommandError, SettingChange, Statement, rules};
use crate::protocol::{NegotiationVerb, Opt, OptionSide, TelnetCommand};
use crate::session::{ControlRequest, Session};
use crate::settings::Settings;
use crate::text::{excerpt, printable};

/// Runs a statement that changes or shows settings, or that sends something through `session`. Returns the lines to
/// show. The client runs all other actions itself.
pub fn execute(
    statement: &Statement,
    settings: &mut Settings,
    mut session: Option<&mut Session>,
) -> Result<Vec<String>, CommandError> {
    let secret = !statement.secrets.is_empty();
    let lines = match &statement.action {
        Action::Help(text) => vec![text.clone()],
        Action::Display(specs) => display(specs, &in_force(settings, session.as_deref())),
        Action::Set(changes) => {
            let confirm = |(setting, change): &(&SettingSpec, SettingChange)| {
                set(setting, change, settings, session.as_deref_mut())
            };
            changes.iter().map(confirm).collect::<Result<_, _>>()?
        }
        Action::Environ(EnvironVerb::Send, name, _) => {
            let session = session.ok_or_else(|| statement.action.not_connected())?;
            let name_shown = if secret { "${...}".into() } else { excerpt(name) };
            send_variable(name, name_shown, settings, session).map_err(CommandError::new)?;
            Vec::new()
        }
        Action::Environ(verb, name, value) => {
            let lines = environ(*verb, name, value, secret, settings);
            apply_to_session(settings, session);
            lines
        }
        Action::Slc(source) => {
            settings.slc_source = *source;
            if let Some(session) = session {
                session.configure(settings);
                session.submit(ControlRequest::ExchangeSlc(*source)).map_err(CommandError::new)?;
            }
            vec![source.to_string()]
        }
        Action::Highlight(change) => {
            let lines = rules::edit(&mut settings.highlights, change, "highlight");
            apply_to_session(settings, session);
            lines
        }
        Action::Key(change) => {
            rules::check_key(change, settings)?;
            let lines = rules::edit(&mut settings.key_bindings, change, "bound key");
            apply_to_session(settings, session);
            lines
        }
        action => {
            let session = session.ok_or_else(|| action.not_connected())?;
            run_on_session(statement, settings, session).map_err(CommandError::on_stdout)?;
            Vec::new()
        }
    };
    // A confirmation would show the value of a `${NAME}`.
    Ok(if secret { Vec::new() } else { lines })
}

fn apply_to_session(settings: &Settings, session: Option<&mut Session>) {
    if let Some(session) = session {
        session.configure(settings);
    }
}

/// Runs `environ send`. `shown` is the variable's name as messages may show it.
fn send_variable(
    name: &[u8],
    shown: String,
    settings: &Settings,
    session: &mut Session,
) -> Result<(), String> {
    let why = match settings.environment.variables.get(name) {
        Some(variable) if variable.exported => {
            return session.submit(ControlRequest::EnvironVariable(Box::new((name.to_vec(), shown))));
        }
        _ if !session.is_wanted(OptionSide::Local, Opt::NEW_ENVIRON) => "Telnet ENVIRON option not enabled",
        Some(_) => "variable not exported",
        None => "variable not defined",
    };
    Err(format!("Cannot send '{shown}': {why}"))
}

/// Runs the actions that send text, Telnet commands or serial settings.
fn run_on_session(statement: &Statement, settings: &Settings, session: &mut Session) -> Result<(), String> {
    let action = &statement.action;
    if let Action::SendText { text, line_end } = action {
        session.send_string(text, !statement.secrets.is_empty());
        if *line_end {
            session.send_line_end();
        }
        return Ok(());
    }
    if settings.raw
        && !matches!(action, Action::Mode(ModeRequest::Echo(_) | ModeRequest::Flow(_)))
        && !matches!(action, Action::Send(items) if items.iter().all(|item| *item == SendItem::Escape))
    {
        return Err("?A raw connection speaks no Telnet ('unset raw' to change that).".into());
    }
    match action {
        Action::Logout => session.submit(ControlRequest::Negotiate(NegotiationVerb::Do, Opt::LOGOUT))?,
        Action::Send(items) => {
            items.iter().try_for_each(|item| send(item, statement.origin.is_some(), settings, session))?
        }
        Action::Serial(changes) => session.submit(ControlRequest::SerialSettings(changes.clone()))?,
        Action::Break(length) => session.submit(ControlRequest::Break(*length))?,
        Action::Mode(ModeRequest::Character(_)) if settings.mode.is_some() => {
            return Err("?The mode is forced; 'set mode' changes it, and 'unset mode' frees it.".into());
        }
        Action::Mode(ModeRequest::Character(on)) => session.submit(ControlRequest::CharacterMode(*on))?,
        Action::Mode(ModeRequest::Bits(bits, on)) => session.submit(ControlRequest::ModeBits(*bits, *on))?,
        Action::Mode(ModeRequest::Echo(on)) => session.request_local_echo(*on),
        Action::Mode(ModeRequest::Flow(on)) => session.request_local_flow(*on),
        _ => {}
    }
    Ok(())
}

fn send(item: &SendItem, scripted: bool, settings: &Settings, session: &mut Session) -> Result<(), String> {
    let request = match item {
        SendItem::Escape => {
            session.send_string(&[settings.escape.ok_or("?There is no escape character.")?], false);
            return Ok(());
        }
        SendItem::Command(command) => ControlRequest::Command(*command),
        SendItem::Synch => ControlRequest::Command(TelnetCommand::Dm),
        // A script starts before the server has had time to offer the option.
        SendItem::StatusRequest => ControlRequest::Status { negotiate: scripted },
        SendItem::Negotiation(verb, option) => ControlRequest::Negotiate(*verb, *option),
        SendItem::Sub(option, body) => ControlRequest::Subnegotiation(*option, body.clone()),
    };
    session.submit(request)
}

/// The settings, with the changes that the server has negotiated.
fn in_force(settings: &Settings, session: Option<&Session>) -> Settings {
    session.map_or_else(|| settings.clone(), Session::settings_in_force)
}

/// One of the three switches for BINARY, with the classic client's words for it.
struct BinarySwitch {
    sides: &'static [OptionSide],
    doing: &'static str,
    direction: &'static str,
}

impl BinarySwitch {
    fn of(setting: &SettingSpec) -> Option<Self> {
        let (sides, doing, direction): (&[_], _, _) = match setting.name {
            "binary" => (&OptionSide::BOTH, "operating", "with remote host"),
            "inbinary" => (&[OptionSide::Remote], "receiving", "on input"),
            "outbinary" => (&[OptionSide::Local], "transmitting", "on output"),
            _ => return None,
        };
        Some(Self { sides, doing, direction })
    }

    fn confirmation(&self, on: bool, before: &Settings) -> String {
        let Self { sides, doing, direction } = self;
        let was_on =
            |side: &OptionSide| if *side == OptionSide::Local { before.binary_out } else { before.binary_in };
        let mode = if on { "binary" } else { "network ascii" };
        if sides.iter().any(|side| was_on(side) != on) {
            format!("Negotiating {mode} mode {direction}.")
        } else if sides.len() == 1 {
            format!("Already {doing} in {mode} mode.")
        } else if on {
            format!("Already {doing} in {mode} mode {direction}.")
        } else {
            format!("Already in {mode} mode {direction}.")
        }
    }
}

/// Changes one setting, and returns the confirmation.
fn set(
    setting: &SettingSpec,
    change: &SettingChange,
    settings: &mut Settings,
    session: Option<&mut Session>,
) -> Result<String, CommandError> {
    let before = in_force(settings, session.as_deref());
    let text: &[u8] = match change {
        SettingChange::To(text) => text,
        SettingChange::Toggle if setting.is_on(&before) => b"off",
        SettingChange::Toggle => b"on",
    };
    (setting.field.read)(settings, text)
        .map_err(|expected| CommandError::new(format!("{}: expected {expected}", setting.name)))?;
    let (on, binary) = (setting.is_on(settings), BinarySwitch::of(setting));
    if let Some(session) = session {
        session.configure(settings);
        if let Some(binary) = &binary
            && !settings.raw
        {
            for &side in binary.sides {
                session
                    .submit(ControlRequest::Negotiate(NegotiationVerb::new(side, on), Opt::BINARY))
                    .map_err(CommandError::new)?;
            }
        }
        // If the server has chosen another key for this function, send ours again even though it is unchanged.
        if setting.kind == SettingKind::Key
            && (setting.field.show)(&session.settings_in_force()) != (setting.field.show)(settings)
        {
            session.submit(ControlRequest::ExchangeSlc(Default::default())).map_err(CommandError::new)?;
        }
    }
    Ok(binary.map_or_else(|| confirmation(setting, settings), |binary| binary.confirmation(on, &before)))
}

/// What `set` says about the new value, in the classic client's words.
fn confirmation(setting: &SettingSpec, settings: &Settings) -> String {
    let (name, shown) = (setting.name, (setting.field.show)(settings));
    match setting.kind {
        SettingKind::Key => format!("{name} character is '{shown}'."),
        SettingKind::Switch(_) if name == "crlf" && !settings.crlf => {
            "Will send carriage returns as telnet <CR><NUL>.".into()
        }
        SettingKind::Switch(will) => {
            format!("{} {will}.", if setting.is_on(settings) { "Will" } else { "Won't" })
        }
        SettingKind::Value(_) if name == "tracefile" && shown == "off" => {
            format!("{name} reset to \"(standard output)\".")
        }
        SettingKind::Value(_) => format!("{name} set to \"{shown}\"."),
    }
}

fn display(chosen: &[&SettingSpec], settings: &Settings) -> Vec<String> {
    let line = |setting: &SettingSpec| {
        let (name, shown) = (setting.name, (setting.field.show)(settings));
        match setting.kind {
            SettingKind::Switch(will) => {
                format!("{} {will}.", if setting.is_on(settings) { "will" } else { "won't" })
            }
            _ if name == "tracefile" => {
                format!("{name:15} \"{}\"", if shown == "off" { "(standard output)" } else { &shown })
            }
            _ => format!("{name:15} [{shown}]"),
        }
    };
    if !chosen.is_empty() {
        return chosen.iter().map(|setting| line(setting)).collect();
    }
    let block = |rank| SETTINGS.iter().filter(|setting| setting.rank == rank).map(line).collect::<Vec<_>>();
    [NameRank::Secondary, NameRank::Classic, NameRank::Release1, NameRank::Release2, NameRank::Release3]
        .map(block)
        .join(&String::new())
}

fn environ(
    verb: EnvironVerb,
    name: &[u8],
    value: &[u8],
    secret: bool,
    settings: &mut Settings,
) -> Vec<String> {
    let environment = &mut settings.environment;
    if verb == EnvironVerb::Define {
        environment.define(name, value, true);
    }
    match (verb, environment.variables.get_mut(name)) {
        (EnvironVerb::Define, Some(variable)) => variable.secret = secret,
        (EnvironVerb::Export | EnvironVerb::Unexport, Some(variable)) => {
            variable.exported = verb == EnvironVerb::Export
        }
        (EnvironVerb::Export, None) => return vec![format!("'{}' is not defined.", excerpt(name))],
        (EnvironVerb::Undefine, _) => _ = environment.variables.remove(name),
        (EnvironVerb::List, _) => {
            let rows = environment.variables.iter().map(|(name, variable)| {
                let value = if variable.secret { "(hidden)".into() } else { printable(&variable.value) };
                format!("{} {:20} {value}", if variable.exported { '*' } else { ' ' }, printable(name))
            });
            return rows.collect();
        }
        _ => {}
    }
    Vec::new()
}
