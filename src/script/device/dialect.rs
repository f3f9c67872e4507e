//! All that differs between devices, as one table. No device is identified: every row applies to each.

use regex_automata::meta::Regex;
use regex_automata::util::syntax;
use std::ops::Range;
use std::sync::OnceLock;

/// What a line of text means.
#[derive(Clone, Copy, PartialEq)]
pub enum LineKind {
    /// The last line before the login's first question.
    Heading,
    /// The greeting of a device that never asks for a user name.
    PasswordOnly,
    User,
    /// May ask for the user name, or be part of a banner.
    LooseUser,
    Password,
    LoosePassword,
    /// A report such as "Last login:", which ends like a question for the user name.
    LoginReport,
    /// Asks for a password that must not be ours.
    NewPassword,
    Refusal,
    /// A refusal that can be nothing else, even in a banner.
    LoginFailure,
    /// Waits for Enter, or for any key.
    AnyKey,
    /// Asks for a certain key, such as Ctrl-Y.
    NamedKey,
    /// A boot loader's countdown.
    Countdown,
    /// The subject of an offer at login, which "n" declines.
    Offer,
    /// A question that spells out "yes" and "no", so "n" may not be accepted.
    SpelledNo,
    MenuItem,
    /// Asks for a choice from a menu.
    MenuPrompt,
    /// Has too many plain words to be a prompt.
    Sentence,
    /// An offer at login, which Ctrl-C declines.
    ForcedOffer,
    Prompt,
    /// A prompt with its mode at the end, such as `sw1> (enable)`.
    ModeSuffix,
    /// A path or an address and a colon, which is a prompt although it ends as a question does.
    ColonPrompt,
    /// The prompt of a debugger or a monitor, such as `(gdb) `, at which Enter repeats the last command.
    Debugger,
    /// A name, `>` and a space, as most consoles have at which Enter repeats.
    PlainPrompt,
    /// A prompt in brackets, as much output is too.
    Bracketed,
    /// A prompt of several words.
    Wordy,
    Shell,
    /// The prompt that root gets from a shell with no start-up file, such as `bash-5.2#`.
    DefaultShell,
    /// A prompt at which `enable` applies.
    Unprivileged,
    /// A prompt at which `enable` may apply.
    LooseUnprivileged,
    /// A line that belongs to the prompt below it.
    AbovePrompt,
    /// A prompt at which an empty line repeats the last command.
    BootPrompt,
    /// A line that has the form of a boot loader's prompt, but may be another device's.
    LooseBootPrompt,
    BootBanner,
    /// Waits for an answer that only the user can give.
    Question,
    /// Asks for the rest of a command, as after an open quote.
    Continuation,
    /// A question that is known to take one key.
    OneKey,
    /// The start of a pager's line, which a space continues.
    Pager,
    /// The rest of a pager's line.
    PagerHelp,
    /// A pager's whole line, or the start of some output.
    LoosePager,
    /// A pager at the end of a line of output.
    TrailingPager,
    /// Names a key, as a pager's line does.
    KeyName,
    /// Says that there is more to see.
    PagingWord,
    More,
    QuitWord,
    /// A pager's line that offers to draw the same page again.
    Refresh,
    /// `Space`, `Enter` and `OtherKey` match a pager's line that names that key. Each `...Quits` matches one that says
    /// that the key quits.
    Space,
    SpaceQuits,
    Enter,
    EnterQuits,
    OtherKey,
    OtherKeyQuits,
    /// A letter and the words that say that it turns the page.
    NextPageLetter,
    /// Warns of what going on will do, so a request for a key behind it is a question.
    Consequence,
    /// Offers yes and no.
    YesNo,
    /// A pager that only "q" ends.
    LastPage,
    /// Where a message starts that the device prints unasked.
    Log,
    /// May come before a rejection.
    LeadIn,
    Rejection,
    /// A rejection, except in a Unix shell.
    DeviceError,
    /// Heads the list of commands with which some devices answer one that they do not know.
    CommandList,
    /// Finds fault with a command. It is a rejection anywhere in a short answer.
    CommandComplaint,
    /// Finds fault with anything. It is a rejection at the start of a short answer.
    Complaint,
    /// Says that something is wrong or cannot be done. It is a rejection at the start of a short answer, unless the
    /// command was to display something.
    Objection,
    /// Has the words of a complaint, but is a counter, a setting, a comment or a warning.
    Harmless,
    /// A command that asks for help.
    HelpCommand,
    /// A command that connects to another device.
    HopCommand,
    /// Says that another device is being called, whatever the command was.
    HopStart,
    HopFailure,
    /// Says that the connection to another device is over.
    HopEnd,
    /// A command that is expected to print something.
    DisplayCommand,
    /// A command that prints its own arguments or the rows of a table, which may say anything.
    VerbatimCommand,
    /// The end of an echo that may leave out a secret behind it.
    HiddenArgument,
    /// A command that may ask for confirmation.
    DestructiveCommand,
    /// A command that may end the session.
    LogoutCommand,
    /// A command that may end the session, such as `reboot`, and whose output is worth watching.
    RestartCommand,
}
use LineKind::*;

const KIND_COUNT: usize = RestartCommand as usize + 1;

/// The patterns of each `LineKind`. They ignore case. `LineKind::is` trims the blanks around a line before it matches,
/// and `LineKind::find` does not.
const DIALECTS: &[(LineKind, &str)] = &[
    // Most devices
    (User, r"^\W*((please )?(enter|input) (your )?|[\w.()-]+ )?{name}{remark} *:$"),
    (User, r"^\W*((please )?(enter|input) (your )?)?{name}{remark} *(-?>+|[?=])$"),
    (LooseUser, r"\b{name}{remark} *:{remark}$|^\W*((please )?(enter|input) (your )?)?name{remark} *:$"),
    (LooseUser, r"^\W*((please )?(enter|input) (your )?|console )?({name}|name){remark} *(-?>+|[?=])$"),
    (
        Password,
        r"^\W*((please )?(enter|input) (your )?|(login|enable|user|\S+'s) )?{password}( for \S+)?{remark} *[:>]$",
    ),
    (
        LoosePassword,
        r"{password}( for [^:]+| required)?{remark} *(:{remark}|-?>+)$|^\W*(enter )?{password} *[?=]$",
    ),
    (NewPassword, r"\b(old|current)\b.*password ?:$|\b(new|retype|re-enter|repeat|confirm)\b.*password"),
    (Refusal, r"(login|password|authentication|authorization)( is| has| attempt)? (incorrect|invalid|fail)"),
    (LoginFailure, r"^\W*(login|authentication) (incorrect|invalid|failed)\W*$"),
    (Refusal, r"(bad|wrong|invalid|incorrect) (user|login|password|secret)|(access|permission) denied"),
    (Refusal, r"^\W*sorry\b|\b(account|user)\b.* (locked|disabled|expired)|too many (fail|attempts|tries)"),
    (
        AnyKey,
        r"\b(press|hit|strike) (the )?(any key|a key|\W?(return|enter|cr)\b)|\btype \W?(return|enter|cr)\W? to ",
    ),
    (AnyKey, r"\bor <(cr|enter|return)>:$"),
    (
        NamedKey,
        r"\b(press|hit|enter|type) \W?((ctrl|control)[-+ ][a-z]|\^[a-z]|space ?(bar)?|[a-z])\W?( key)? to {proceed}",
    ),
    (
        Offer,
        r"password.*(chang|expir|modif|updat|lifetime|default)|\b(chang|modif|updat|set).*password|change now",
    ),
    (Offer, r"\b(initial (configuration|setup)|setup (wizard|dialog)|(enter|run|start) .*\bsetup\b)"),
    (SpelledNo, r"\byes\W+no\b|\bno\W+yes\b"),
    (MenuItem, r"^[|*]? *([\[(<]?(\d\d?|[a-z])[\])>]|\d\d? ?[-.:]) +\w.{0,70}$"),
    (MenuPrompt, r"\b(select(ion)?|choice|choose|option|pick|menu)\b"),
    (Sentence, r"([a-z',]+ +){3}[a-z]"),
    (Prompt, r"^[^\s#<>]*[a-z0-9\x80-\xff][^\s#<>]*( ?\([^()]*\))? ?(#|>>?)$"),
    (Prompt, r"^[^\s#<]*[a-z0-9]\S*([^\s#]#|>)$|^\S*\w->$"),
    (ModeSuffix, r"^\S+ ?[#>]? ?\((enable|config[^()]*)\)$"),
    (ColonPrompt, r"^\S*[@/]\S*:$"),
    (Wordy, r"^([\w(\[]|[*>]+ \w).*([^\d\W] ?%|[\w)\] ][#>$]>?)$"),
    // Junos has no `enable`, and unlike those that write `user@host>` too, it adds a space.
    (Unprivileged, r"^[^<\[]*[\w)] ?>$|^[^<\[@]*[\w)] ?> +$"),
    (LooseUnprivileged, r"^[^<@][^@]*> *$|^[\w.-]+[$%]$"),
    (Question, r"[?:]$|[\[(<](confirm|y(es)?[/,|]no?|no?[/,|]y(es)?)\b|\? ?[\[(].*[\])] ?>?$"),
    (Question, r"\b(password|pin|token|otp|confirm|continue|sure) ?>$|\by(es)?\]?[/|]\[?no?\W*$"),
    (
        Continuation,
        r#"^(\.\.\.>?|['"]?>|(([db]?quote|heredoc|cmd(subst|and|or)|pipe|for|while|if|then) ?)+>)$"#,
    ),
    (Pager, r"^( --more-- |\s*<?-{1,4} ?\(?more\b[^-]{0,40}-{1,4}>?)"),
    (Pager, r"^\s*press (any key|<?space>?( ?bar)?) (to continue|for more)"),
    (PagerHelp, r"\b(quit|space|abort|ctrl|control-c)\b|\(q\)uit|^\(\d+%"),
    (LoosePager, r"^([^\w\s]+ ?more\W*|more ?[^\w\s]+)(\d+%\W*)?$"),
    (TrailingPager, r" -{2,4} ?more ?-{2,4} $|-{2,4} ?more ?-{2,4} ?$"),
    (KeyName, r"\b(space ?(bar)?|return|ret|cr|esc|(any|other|a) key|ctrl|control-\w|q)\b|\bpress\W+\w\b"),
    (KeyName, r"\b(press|hit|type) \W?enter\b|[<\[]enter\b|\benter ?(to|for|[-:=])|\by(es)?/no?\b"),
    (PagingWord, r"\b(continue|more|next|page|scroll\w*|refresh)\b|\(m\)ore|^\W*(hit|press) any key\W*$"),
    (More, r"^\W*more\b|\b(display|show|see) (the )?(next|more)\b"),
    (QuitWord, r"\b{quit}|\(q\)uit"),
    (Refresh, r"\brefresh\b"),
    (Space, r"\bspace ?(bar)?\b"),
    (SpaceQuits, r"\bspace ?(bar)?{does}{quit}($|[^:])|{quit} ?[:=] ?\W?space"),
    (Enter, r"{enter}"),
    (EnterQuits, r"(^|[^q<]|[^q]<){enter}{does}{quit}($|[^:])|{quit} ?[:=] ?\W?{enter}"),
    (OtherKey, r"\b(any|other|a) key"),
    (OtherKeyQuits, r"\b(any|other|a) keys?{does}{quit}"),
    (
        NextPageLetter,
        r#"(^|[ '"<\[(])[a-z]([>\])'"]? ?[-:=]? (to |for )?(continue|more|(see )?(the )?next page)|\)ore|=next\b)"#,
    ),
    (Consequence, r"\b(will|about to|sure|confirm|caution|undone|irreversibl\w+)\b"),
    (YesNo, r"\by(es)?\]? ?([/,|]|or) ?\[?no?\b|\bno?\]?[/,|]\[?y(es)?\b"),
    (LeadIn, r"^[-~. ]*\^[-~^ ]*$"),
    (Rejection, r"^(% ?|error: ?)?(invalid|unknown|unrecognized|incomplete|ambiguous) (input|command)"),
    (Rejection, r"^command (parse error|fail)"),
    (DeviceError, r"^(% ?error\b|error: |permission denied\.?$)"),
    (CommandList, r"^((available|valid|(next )?possible) (commands|completions)( are)?|commands are) ?:"),
    (CommandComplaint, r"\b{faulty} (\S+ ){0,2}{part}s?\b"),
    (
        CommandComplaint,
        r"\b{part}s?:? (\S+ ){0,2}({refused}|error|incomplete|invalid|ambiguous|rejected|abort(ed)?|fail(ed|ure)?|missing|needed|expected)\b",
    ),
    (
        CommandComplaint,
        r"\b(permission|access) denied|authori[sz]ation fail|not (authori[sz]ed|allowed|permitted) to",
    ),
    (CommandComplaint, r#"\b(no|not have( \w+)?) (permission|privilege|rights)|^type ['"]?(help|\?)"#),
    (CommandComplaint, r"^(%+ ?|\W*)error ?[:!]|^%+ ?(error|{faulty})\b"),
    (
        Complaint,
        r"^\W*(\w*\d{3}\W+)?({faulty} \S|{refused}|(err|error|fail|failed|failure|sorry|aborted)($|[^\w-]))",
    ),
    (
        Complaint,
        r"^\W*(\S+: ?)?(can ?not|can't|could not|unable to|failed to|(error|usage|syntax|minor|major|critical) ?:)",
    ),
    (
        Complaint,
        r"^\S+: ({faulty} \w|not found)|\bis {refused}|\b(does ?n[o']t exist|out of range|(commit|operation) failed)",
    ),
    (
        Complaint,
        r"^%.*\b({faulty}|{refused}|can ?not|can't|must|denied|fail(ed|ure)?|error|exceed(s|ed)|conflicts?)\b",
    ),
    (Objection, r"\b({faulty} [a-z]+|is {faulty}|{refused}|not (present|unique|enough|complete|possible))\b"),
    (
        Objection,
        r"\b(can ?not|can't|unable to|failed|denied|duplicate|conflict\w*|overlap\w*|discontiguous)\b",
    ),
    (Objection, r"\b(try (again )?later|is (locked|in use)|already (exists|running|in use|an? )|too much)"),
    (Objection, r"^\W*(you )?(need|must)\b|^(\w+ ){1,2}error ?:|\b(maximum|limit)\b.*\b(reached|exceeded)"),
    (Harmless, r"^% no such configuration item|\b(no|0) (errors?|fail|conflict|duplicate)|\btake effect\b"),
    (Harmless, r"^([#!;]|\W*(warning|note|info)\b|(description|remark|banner|alias) |\d+ )|\bcreating\b"),
    (Harmless, r"^[a-z][^:=]*([:=]|\.\.) *(\d+|none|yes|no|on|off|(en|dis)abled?)$"),
    (HelpCommand, r"\bhelp\b|\?|^(h|ls|list|commands|menu)$"),
    (HopCommand, r"^{launcher}*(\S*/)?(s?telnet6?|tel(ne?)?|ssh2?|rlogin|connect) +\S"),
    (HopStart, r"^trying \S+( ?\(\S+\))?(, \d+)? ?\.\.\."),
    (HopEnd, r"connection (to \S+ )?(was |has been )?(closed|reset|lost|terminated)\b"),
    (
        HopFailure,
        r"\b(connect|host|network|destination|route|session|resol).*\b(refused|timed? ?out|unreachable|fail|not responding)",
    ),
    (
        HopFailure,
        r"(unable to|failed to|can ?not|can't|could not) (connect|resolve|open)|no route to|(unknown|bad) (host|address)",
    ),
    (HopFailure, r"connection (to \S+ )?(closed by (foreign|remote)|reset)|connections? .*not permitted"),
    (Pager, r"^ctrl\+c +esc +q +quit +space +n +next page.*"),
    (
        DisplayCommand,
        r"^(do |run )?(sh(ow?)?|dis\w*|get|cat|more|less|type|echo|printf?|list|ls|dir|head|tail|file)\b|\||^/.* (print|export)\b",
    ),
    (VerbatimCommand, r"^(echo|printf) |^print\(|^select .*( from |;$)"),
    (HiddenArgument, r"(pass\w*|secret|key|community|cipher|simple|[ :]\d)$"),
    (LogoutCommand, r"(^/?|[;&] *)(exit|quit|logout|logoff|bye)\b"),
    (RestartCommand, r"(^|[;&] *)(sudo )?(reload|reboot|reset|restart|halt|poweroff|shutdown)\b"),
    // Cisco IOS and NX-OS, and Arista
    (Heading, r"^user access verification$"),
    (Refusal, r"^% ?(no password set|error in authentication)|^password required, but none set"),
    (OneKey, r"\[confirm\]$"),
    (Pager, r"^more: <space>,.*<return> ?"),
    (Log, r"(\d+: )?[*.]?(\d{4} )?[a-z]{3} +\d+ (\d{4} )?\d\d:\d\d:\d\d\S* .*(%\w|\w/\d/\w)"),
    (Log, r"(\d+: )?(\d\d:\d\d:\d\d: |\d+[wd]\d+[dh]: )?%[a-z]\w+-(\w+-)?\d-\w+:"),
    (
        LeadIn,
        r"^\w{3} \w{3} +\d+ \d\d:\d\d:\d\d\S* \w+$|^load for five secs:|^(time source is|no time source)",
    ),
    (Rejection, r"^% ?(this command is not authorized|.* overlaps with )|^bad mask "),
    (Rejection, r" at '\^' (marker|position)\.?$"),
    (LeadIn, r#"^translating ".*domain server"#),
    (Rejection, r"^% ?(invalid|unknown|unrecognized|incomplete|ambiguous|bad|permission denied)\b"),
    (Rejection, r"^(% ?)?(command )?authorization (failed|denied)|^command rejected|^% ?type .* for a list"),
    (
        DestructiveCommand,
        r"^(reload|erase|format|wr\w* er|(copy|del\w*) \S*[:/]|clear (counters|line|logging))",
    ),
    // Junos
    (AbovePrompt, r"^(\{[a-z][\w:-]*\})?(\[edit\b.*\])?$"),
    (AbovePrompt, r"^!?\*?(\((ex|gl|pr|ro)\))?\[((ex|gl|pr|ro):)?/[^\]]*\]$"),
    (DeviceError, r"^(syntax error|missing argument|'.*' is ambiguous)"),
    (DestructiveCommand, r"^request system "),
    (RestartCommand, r"^request system (reboot|halt|power-off)"),
    // Huawei and H3C
    (Heading, r"^login authentication$"),
    (Bracketed, r"^(hrp_[ms]|\(\w\))?(<[^<>\s/][^<>]*>|\[[^\[\]]+\])$"),
    (Log, r"%[a-z]{3} +\d+ \d\d:\d\d:\d\d\S* .*\w/\d/\w"),
    (Refusal, r"authentication is rejected"),
    (DestructiveCommand, r"^(reboot|reset saved)"),
    (Rejection, r"^(% ?|error: ?)(wrong parameter|too many parameters)"),
    // HP ProCurve
    (User, r"^please enter login name:$"),
    (Password, r"^please enter password:$"),
    (Refusal, r"^unable to verify password"),
    (Pager, r"^-- more --, next page: .*control-c"),
    // MikroTik
    (Offer, r"see the software license"),
    (ForcedOffer, r"^new password>$"),
    (Prompt, r"^\[\S+@.*\] .*>$"),
    (Pager, r"^-- \[q quit\|[^\]]*\]"),
    (LastPage, r"^-- \[q quit(\|(d dump|up|left|right))*\|(up|left|right)\]$"),
    (Log, r"\d\d:\d\d:\d\d echo: "),
    (Rejection, r"^bad command name|\(line \d+ column \d+\)$"),
    (DeviceError, r"^(input does not match|no such item|failure: )"),
    (RestartCommand, r"^/?system[ /](reboot|shutdown)"),
    // FRR
    (PasswordOnly, r"^hello, this is (frrouting|quagga|zebra)"),
    (Log, r"\d{4}/\d\d/\d\d \d\d:\d\d:\d\d\S* (\w+: |\[)"),
    (Rejection, r"^% (\[\w+\] )?(unknown command|command incomplete|ambiguous command|there is no matched)"),
    (
        Rejection,
        r"^% ?(specify .* first|create .* first|malformed |configuration failed)|^bgp is already running",
    ),
    // BusyBox and Unix shells
    (LoginReport, r"\b(last|failed|previous)\b.*:$"),
    (AnyKey, r"^(terminal type\?|term = \(\w+\)$)"),
    (
        Shell,
        r"^(\(\S+\) ?|\[?\d[\d:]+\]? )?(\[?\S+@\S.*[$#%]|([\w.-]+:)?[/~].*[$#]|\S*[a-z\x80-\xff]\S* ?\$|[a-z][\w.-]*[a-z]\d*%)$",
    ),
    (DefaultShell, r"^-?[a-z]{0,2}sh-\d[\d.]*#$"),
    (LoosePager, r"^(:|lines \d+-\d+\S*( \d+%)?)$"),
    (LastPage, r"^(\S+ )?(\(file \d+ of \d+\) )?(lines \S+ )?\(end\)$"),
    (Log, r"\[ *\d+\.\d{6}\] "),
    (
        Rejection,
        r"^\S*(sh|ash): (line \d+: |\d+: )?(\S+: (command )?not found$|command not found: |syntax error)",
    ),
    (Rejection, r"^\S+: (command )?not found\.?$|^command '.*' not found|^fish: unknown command"),
    // Debuggers, and consoles made with Python's cmd module
    (Debugger, r"^(\(+[a-z][\w+-]*\)+|ipdb>) $"),
    (DeviceError, r"^traceback \(most recent call last\):$|^(\*\*\* |uncaught )[a-z]*error: "),
    (PlainPrompt, r"^[\w.-]+ ?>>? $"),
    // U-Boot
    (BootBanner, r"^u-boot (spl )?\d"),
    (Countdown, r"(hit|press) any key to (stop|abort) auto-?boot"),
    (Prompt, r"^=>$"),
    (BootPrompt, r"^(=>|\S*u-?boot\S* ?[>#]+)$"),
    (LooseBootPrompt, r"^[\w(][\w() .-]*(>>? | # )$"),
    (RestartCommand, r"^(boot[dimz]?|run \w*boot\w*)\b"),
];

/// Lists of words that several patterns use, each under the name that stands for it there.
const WORD_LISTS: &[(&str, &str)] = &[
    (
        "{faulty}",
        "(invalid|unknown|unrecogni[sz]ed|undefined|unexpected|unsupported|illegal|incorrect|bad|wrong|missing|\
         ambiguous|incomplete|insufficient|unmatched|unterminated|malformed|no such|not a valid|too (many|few|long))",
    ),
    ("{launcher}", r"((/?system|execute|run|do|sudo|exec|env|busybox|timeout \S+|\w+=\S*) +)"),
    ("{name}", r"(log(in|on)([ _]?(name|id|as))?|user([ _-]?(name|id))?|account( name)?)"),
    ("{password}", r"(pass ?(word|wd|code|phrase)|^pass)"),
    ("{remark}", r"( *(\([^()]*\)|\[[^\[\]]*\]))?"),
    ("{proceed}", r"(continue|begin|proceed|accept|log ?in|start\W*$|go to the cli)"),
    ("{enter}", r"\b(enter|return|ret|cr)\b"),
    ("{quit}", r"(quit|exit|abort|stop|break|cancel|interrupt)"),
    ("{does}", r#"( key)?[>\])'"]? ?[:=(-]? ?(key )?(to |for )?"#),
    (
        "{part}",
        "(command|cmd|input|syntax|parse|parser|parameter|argument|keyword|token|option|value|privilege)",
    ),
    (
        "{refused}",
        "not (found|supported|recogni[sz]ed|allowed|permitted|valid|implemented|exist(ed)?|understood|available in)",
    ),
];

/// Longer lines are output, whatever they hold.
const LONGEST: usize = 512;

impl LineKind {
    /// The rows of this kind as one expression. It is compiled at first use, since a short run needs few kinds.
    fn pattern(self) -> Option<&'static Regex> {
        static COMPILED: [OnceLock<Option<Regex>>; KIND_COUNT] = [const { OnceLock::new() }; KIND_COUNT];
        let compile = || {
            let rows: Vec<&str> = DIALECTS.iter().filter(|row| row.0 == self).map(|row| row.1).collect();
            let pattern =
                WORD_LISTS.iter().fold(rows.join("|"), |pattern, (name, words)| pattern.replace(name, words));
            let syntax = syntax::Config::new().unicode(false).utf8(false).case_insensitive(true);
            // On single lines a search for literals gains nothing, and it takes most of the time to compile.
            let config = Regex::config().auto_prefilter(false).utf8_empty(false);
            Regex::builder().syntax(syntax).configure(config).build(&pattern).ok()
        };
        COMPILED[self as usize].get_or_init(compile).as_ref()
    }

    /// Where this kind's pattern matches in `line`. Unlike `is`, this does not trim the line's blanks.
    pub fn find(self, line: &[u8]) -> Option<Range<usize>> {
        if line.is_empty() || line.len() > LONGEST {
            return None;
        }
        self.pattern()?.find(line).map(|found| found.range())
    }

    pub fn is(self, line: &[u8]) -> bool {
        self.find(line.trim_ascii()).is_some()
    }
}

/// The part of a line that stands before a log message, if it has one.
pub fn before_log(line: &[u8]) -> Option<&[u8]> {
    // Every log message has digits in its time or severity. Testing for them spares most runs the largest pattern.
    let has_digits = line.iter().any(u8::is_ascii_digit) && line.len() > 12;
    has_digits.then(|| Log.find(line)).flatten().map(|found| &line[..found.start])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_row_compiles() {
        assert!(DIALECTS.iter().all(|(kind, _)| kind.pattern().is_some()));
    }
}
