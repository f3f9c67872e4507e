//! What the command line has fixed for the whole run.

use super::context::ClientContext;
use super::ending::RunKind;
use crate::exit::Exit;
use crate::script::{ENABLE_PASSWORD_VARIABLE, PASSWORD_VARIABLE};
use crate::secrets;
use crate::shell::setting_table::{self, SettingSpec};
use crate::shell::{Action, LaunchOptions, Program, Statement, Target, TargetPort};
use crate::text::key_name;

pub const TELNET_PORT: u16 = 23;

/// The facts about a run that the command line decides, and no command can change.
pub struct RunConfig {
    /// The settings given as flags, which `.telnetrc` cannot change. Lists are not among them, since both add
    /// to those.
    pub pinned: Vec<&'static SettingSpec>,
    /// The host was given on the command line, so the run ends with its connection.
    pub single_host: bool,
    /// `--check`: the run ends as soon as it has connected.
    pub check_only: bool,
    /// The command line has a script or `--exec`.
    scripted: bool,
    /// Under `--exec`, the host that every error names.
    exec_host: Option<String>,
    /// How many commands `--exec` has given.
    pub exec_count: usize,
    /// The command line has `--require`.
    pub has_require: bool,
}

/// The host as errors name it. A console server has many devices on one host, so the port is included.
pub fn host_label(target: &Target) -> String {
    match target.service {
        TargetPort::Number(port) if port != TELNET_PORT => format!("{} port {port}", target.host),
        _ => target.host.clone(),
    }
}

/// The statements that `--exec` stands for: an `exec` for each command, and then `quit`.
pub fn exec_program(commands: Vec<Vec<u8>>) -> Program {
    let leaves = (!commands.is_empty()).then_some(Action::Quit);
    commands.into_iter().map(Action::Exec).chain(leaves).map(Statement::from).collect()
}

impl RunConfig {
    /// Puts the flags into the settings, and prints what has to be said before connecting.
    pub fn apply(cx: &mut ClientContext, launch: &LaunchOptions) -> Self {
        let exec_host = if launch.exec.is_empty() { None } else { launch.target.as_ref().map(host_label) };
        let implied = exec_host.as_ref().map(|_| (setting_table::named("quiet"), b"on".to_vec()));
        let flags = || launch.flags.iter().chain(&implied);
        // The command line has checked the values.
        flags().for_each(|(setting, value)| _ = (setting.field.read)(&mut cx.settings, value));
        cx.secrets.add_expansions(&launch.script.secrets());
        for password in
            [PASSWORD_VARIABLE, ENABLE_PASSWORD_VARIABLE].into_iter().filter_map(cx.system.env_var)
        {
            secrets::hide_in_diagnostics(&password);
        }
        launch.warnings.iter().for_each(|warning| cx.warn(warning));
        if launch.confirm_escape {
            cx.print_status(&format!("Telnet escape character is '{}'.", key_name(cx.settings.escape)));
        }
        Self {
            pinned: flags().map(|flag| flag.0).filter(|setting| !setting.is_list()).collect(),
            single_host: launch.target.is_some(),
            check_only: launch.check_only,
            scripted: exec_host.is_some() || !launch.script.is_empty(),
            exec_host,
            exec_count: launch.exec.len(),
            has_require: !cx.settings.require.is_empty(),
        }
    }

    pub fn run_kind(&self, cx: &ClientContext) -> RunKind {
        match () {
            () if cx.is_interactive() => RunKind::Interactive,
            () if self.scripted || cx.settings.quiet || cx.settings.linger.is_some() => RunKind::Scripted,
            () => RunKind::ClassicPipeline,
        }
    }

    /// Whether the setting of this name was given as a flag.
    pub fn is_pinned(&self, name: &str) -> bool {
        self.pinned.iter().any(|setting| setting.name == name)
    }

    pub fn is_exec(&self) -> bool {
        self.exec_host.is_some()
    }

    /// Under `--exec`, puts the host before the exit's message, so that the errors of parallel runs can be
    /// told apart.
    pub fn prefix_host(&self, mut exit: Exit) -> Exit {
        if let Some(host) =
            self.exec_host.as_ref().filter(|host| !exit.message.contains(&format!("{host}: ")))
        {
            exit.message = exit.message.replace("telnet: ", &format!("telnet: {host}: "));
        }
        exit
    }
}
