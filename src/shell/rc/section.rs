//! Decides which host a section of `.telnetrc` is for.

use crate::shell::commands::{self, COMMANDS};
use crate::shell::lookup::NameRank;
use crate::shell::words::split_first_word;
use crate::shell::{Target, TargetPort};

/// The host that is being connected to, as section names are compared with it.
#[derive(Clone, Copy)]
pub struct RcHost<'a> {
    pub target: &'a Target,
    /// The port as a number, also if the target has a service name or no port.
    pub port: u16,
}

impl RcHost<'_> {
    /// Whether the section with this name applies to the host.
    pub fn matches(self, section: &[u8]) -> bool {
        let Ok(named) = Target::parse(section, None) else { return false };
        let host =
            matches_wildcard(&named.host, &self.target.host) || named.host.eq_ignore_ascii_case("DEFAULT");
        // A section for one user's login must not run for another's.
        let user = named.user.is_none() || named.user == self.target.user || section.contains(&b'/');
        let port = match &named.service {
            TargetPort::Default => true,
            TargetPort::Number(number) => *number == self.port,
            name => *name == self.target.service,
        };
        host && user && port
    }
}

/// Whether an unindented line, split behind its first word, is a command that lacks its indentation.
pub fn is_unindented_command(first: &[u8], rest: &[u8]) -> bool {
    let Some(command) = COMMANDS.iter().find(|command| command.name.as_bytes() == first) else {
        return false;
    };
    if command.usage.is_empty() || rest.trim_ascii().is_empty() {
        return false;
    }
    // A host may have had this name before a command did, with a comment or its first command beside it.
    let is_newer = command.rank >= NameRank::Release2 || command.name == "quit";
    !(is_newer && may_follow_section_name(rest))
}

/// Whether `text` is what may stand beside the name of a section: nothing, a comment or a command.
pub fn may_follow_section_name(text: &[u8]) -> bool {
    let (word, _) = split_first_word(text.trim_ascii());
    matches!(word, [] | [b'#' | b'!', ..]) || commands::find(word).is_ok()
}

/// Whether `host` matches a name in which `*` stands for any characters and `?` for one.
fn matches_wildcard(name: &str, host: &str) -> bool {
    let letters = |text: &str| text.chars().map(|c| c.to_ascii_lowercase()).collect::<Vec<_>>();
    let (name, host) = (letters(name), letters(host));
    let (mut in_name, mut in_host, mut retry) = (0, 0, None);
    while in_host < host.len() {
        (in_name, in_host) = match (name.get(in_name), retry) {
            (Some('*'), _) => *retry.insert((in_name + 1, in_host)),
            (Some(&c), _) if c == '?' || c == host[in_host] => (in_name + 1, in_host + 1),
            // After a mismatch, the last star takes one more character.
            (_, Some((after_star, taken))) => *retry.insert((after_star, taken + 1)),
            (_, None) => return false,
        };
    }
    name[in_name..].iter().all(|&c| c == '*')
}
