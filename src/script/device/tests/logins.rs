//! Getting to the prompt.

use super::*;
use DeviceFailureKind::*;

fn logs_in(dialect: Dialect) {
    let passwords = &[PASSWORD][..usize::from(!dialect.ask_password.is_empty())];
    for mut rig in both_ways(dialect) {
        rig.prints("echo in", "in\n");
        assert_eq!(rig.mock.passwords, passwords);
        assert_eq!(rig.mock.commands, ["echo in"]);
    }
}

#[test]
fn a_banner_that_pauses_after_a_question_or_a_prompt_gets_no_answer() {
    let banner = "Password:\u{2}\r\nsw1#\u{2}\r\n####\u{2}\r\n# \u{2}\r\nKeep your password: \u{2}safe\r\nsw1>\u{2}\r\n";
    logs_in(Dialect { banner, ..IOS });
    logs_in(Dialect { banner, ask_user: "", ..IOS });
    logs_in(Dialect { banner, ask_user: "", ask_password: "", ..IOS });
    logs_in(Dialect { banner: "User Access Verification\r\nPassword: \u{2}ask the desk\r\n", ..IOS });
    logs_in(Dialect { banner: "Username: \u{2}yours\r\nPassword: \u{2}yours too\r\n", ..IOS });
}

#[test]
fn a_message_of_the_day_is_no_refusal_and_no_prompt() {
    let motd = "Last login:\u{4} today\r\nPassword:\u{2} expires soon\r\nsw1#\u{2}\r\n2 invalid logins\r\nr2>\u{2}\r\n";
    logs_in(Dialect { motd, ..IOS });
    logs_in(Dialect { motd: "sw1#\u{2}\r\n", ..IOS });
}

#[test]
fn a_wrong_password_is_tried_once() {
    for (name, dialect) in ALL.into_iter().filter(|(_, dialect)| !dialect.ask_password.is_empty()) {
        for rig in both_ways(dialect) {
            let mut rig = DeviceRig { password: Some("wrong-word"), ..rig };
            assert!(rig.fails("show", Refused).starts_with("the login was refused; "), "{name}");
            rig.fails("show", Refused);
            assert_eq!(rig.mock.passwords, ["wrong-word"], "{name}");
        }
    }
}

#[test]
fn what_is_missing_is_named() {
    assert!(
        rig(IOS).with(|options| options.user = None).fails("show", Refused).ends_with("give one with -l")
    );
    assert_eq!(
        DeviceRig { password: None, ..rig(IOS) }.fails("show", Refused),
        "the login needs a password; the last text was \"admin\\nPassword:\"; \
         set TELNET_PASSWORD or use --password-command"
    );
}

#[test]
fn a_question_for_a_new_password_gets_none() {
    let mut rig = rig(Dialect { offer: "New password: ", ..IOS });
    assert!(rig.fails("show", Refused).contains("wants a new password"));
    assert_eq!(rig.mock.passwords, [PASSWORD]);
}

#[test]
fn an_echoed_password_is_in_no_message() {
    let message = rig(Dialect { motd: "s3c\r\nret\r\n", offer: "PIN: ", ..IOS }).fails("show", TimedOut);
    assert!(message.contains("***\\nPIN:"), "{message}");
}

#[test]
fn an_enter_that_a_slow_device_took_for_the_name_costs_no_attempt_of_the_user() {
    for mut rig in both_ways(Dialect { banner: "\u{4}Welcome\r\n", ..IOS }) {
        rig.prints("echo in", "in\n");
        assert_eq!(rig.mock.passwords, ["", PASSWORD]);
    }
    logs_in(Dialect { banner: "Welcome\r\n\u{4}", motd: "\u{4}\u{4}", ..IOS });
}

#[test]
fn a_console_that_is_logged_in_is_woken() {
    logs_in(Dialect { asleep: true, banner: "", ask_user: "", ask_password: "", ..IOS });
}

#[test]
fn log_messages_do_not_hide_a_question() {
    logs_in(Dialect {
        ask_user: "Username: \r\n*Mar  1 00:00:09.123: %LINK-3-UPDOWN: Interface Gi0/1, changed state to up",
        ask_password: "Password: [   12.345678] eth0: link up\r\n",
        ..IOS
    });
}

#[test]
fn enable_follows_only_an_unprivileged_prompt() {
    let enabling =
        |dialect, word: &str| rig(dialect).with(|options| options.enable_password = Some(word.into()));
    let mut rig = enabling(Dialect { user_prompt: "sw1>", ..IOS }, ENABLE_PASSWORD);
    rig.prints("show", &IOS.saved());
    assert_eq!(rig.mock.passwords, [PASSWORD, ENABLE_PASSWORD]);

    let mut rig = enabling(Dialect { user_prompt: "sw1>", ..IOS }, "no");
    assert!(rig.fails("show", Refused).starts_with("enable was refused"));
    assert_eq!(rig.mock.commands, ["enable"]);

    for (name, dialect) in ALL.into_iter().filter(|(name, _)| !name.ends_with("renamed")) {
        let mut rig = enabling(dialect, ENABLE_PASSWORD);
        assert_eq!((rig.login(), rig.mock.commands.len()), (Ok(String::new()), 0), "{name}");
    }
}

#[test]
fn odd_prompts_are_learnt() {
    for prompt in [
        "-> ",
        "# ",
        "% ",
        "ready ",
        "λ ",
        "My Switch (top) > ",
        "┌─(a@b)-[~]\r\n└─$ ",
        "A:pe1# ",
        "* X440.1 # ",
    ] {
        logs_in(Dialect { prompt, echo: EchoStyle::Wrap(""), ..IOS });
    }
}

#[test]
fn a_given_prompt_replaces_all_guesses() {
    let dialect = Dialect { prompt: "Command: ", raw: "sw1#\u{4}\r\n", ..IOS };
    assert!(rig(dialect.clone()).fails("raw", TimedOut).starts_with("a question went unanswered for 10 s"));
    for rig in both_ways(dialect) {
        rig.with(|options| options.prompt = "^Command: $".parse().ok()).prints("raw", "sw1#\n");
    }
}

#[test]
fn a_script_may_log_in_and_type_by_itself() {
    let mut rig = rig(IOS);
    let recent = rig.others_type("admin\rs3cret\r");
    assert_eq!(rig.exec_after(&recent, "echo a").unwrap(), "a\n");
    let recent = rig.others_type("configure\r");
    assert_eq!(rig.exec_after(&recent, "echo b").unwrap(), "b\n");
    rig.type_keys(b"echo unread\r");
    rig.prints("echo c", "c\n");
    assert_eq!(rig.mock.passwords, [PASSWORD]);
}

#[test]
fn what_another_left_on_the_line_is_not_entered() {
    for keys in ["admin\rs3cret\rreload\r", "admin\rs3cret\rerase"] {
        let mut rig = rig(IOS);
        let recent = rig.others_type(keys);
        assert_eq!(rig.exec_after(&recent, "show").unwrap_err().kind, TimedOut);
        assert!(!rig.mock.confirmed && !rig.mock.commands.contains(&"erase".into()));
    }
}

#[test]
fn only_the_first_line_of_a_password_is_sent() {
    let mut rig = DeviceRig { password: Some("bad\nworse\nworst"), ..rig(IOS) };
    assert_eq!(rig.login().unwrap_err().kind, DeviceFailureKind::Refused);
    assert_eq!(rig.mock.passwords, ["bad"]);
}

#[test]
fn a_question_may_have_padding_a_remark_or_another_closing_sign() {
    let questions = [
        ("User Name : ", "Password  : "),
        ("Login>", "Password>"),
        ("Name (max 8): ", "Passwd [none]:"),
        ("user id? ", "password = "),
        ("Name> ", "Pass> "),
        ("user:", "pass:"),
    ];
    for (ask_user, ask_password) in questions {
        logs_in(Dialect { ask_user, ask_password, ..IOS });
    }
    logs_in(Dialect { prompt: "user>", ..IOS });
}

#[test]
fn a_request_for_a_key_gets_that_key() {
    for (request, key) in
        [("Enter Ctrl-Y to begin.\r\n***\r\n* Switch *\r\n***\r\n", "\x19"), ("Hit SPACE to start", " ")]
    {
        let mut rig = rig(IOS);
        rig.device.configure(rig.options.clone());
        rig.device.login(SinceLastStep { text: request.as_bytes(), unanswered: false }, rig.now);
        rig.device.handle_timeout(rig.device.poll_deadline().unwrap());
        assert_eq!(
            rig.device.poll(),
            Some(DeviceRequest::Send { text: key.into(), enter: false, secret: false })
        );
    }
}

#[test]
fn an_offer_to_change_the_password_is_declined_in_any_words() {
    logs_in(Dialect { motd: "Your password has expired.\r\n", offer: "Renew it (yes/no)? ", ..IOS });
    logs_in(Dialect { motd: "\u{4}\u{4}", offer: "Do you want to change the password? [y/n]", ..IOS });
}

#[test]
fn an_offer_to_run_the_setup_is_declined() {
    logs_in(Dialect { offer: "Do you want to start the basic setup? [yes/no]: ", ..IOS });
}

#[test]
fn nothing_is_typed_into_a_menu() {
    for footer in ["Pick a row and press <Enter>.", "Use the arrow keys or a number.", "Choice> ", "> "] {
        let prompt = format!("\r\n 1. Counters\r\n 2. Restart\r\n{footer}").leak();
        let mut rig = rig(Dialect { prompt, ..IOS });
        assert!(rig.exec("show").unwrap_err().message.contains("menu"), "{footer}");
        assert_eq!(rig.mock.commands, [""; 0]);
    }
}

#[test]
fn an_error_gives_the_setting_that_would_teach_the_line() {
    let dialect = Dialect { ask_user: "Wer (1/2)? ", ask_password: "Wort: ", more: "<weiter>", ..IOS };
    let mut options = rig(IOS).options;
    for setting in ["username-prompt", "password-prompt", "pager-prompt"] {
        let message = DeviceRig { options: options.clone(), ..rig(dialect.clone()) }.fails("show", TimedOut);
        let pattern =
            message.split_once(&format!("set {setting} '")).expect(&message).1.strip_suffix('\'').unwrap();
        let taught = match setting {
            "username-prompt" => &mut options.username_prompt,
            "password-prompt" => &mut options.password_prompt,
            _ => &mut options.pager_prompt,
        };
        *taught = pattern.parse().ok();
    }
    DeviceRig { options, ..rig(dialect) }.prints("show", &IOS.saved());
}

#[test]
fn a_line_that_may_be_a_pager_or_a_prompt_gets_advice_for_both() {
    let message = rig(Dialect { more: "[weiter]", ..IOS }).fails("show", TimedOut);
    assert!(message.contains("give --prompt") && message.contains("set pager-prompt"), "{message}");
}

#[test]
fn enable_works_at_any_unprivileged_prompt_and_can_be_replaced() {
    for (user_prompt, prompt) in
        [("[sw1]>", "[sw1]#"), ("sw1> ", "sw1> (enable) "), ("sw1$", "sw1#"), ("sw1>", "sw1/admin>")]
    {
        let mut rig = rig(Dialect { user_prompt, prompt, ..IOS });
        rig.options.enable_password = Some(ENABLE_PASSWORD.into());
        rig.prints("show", &IOS.saved());
    }
    let replaced = |command: &str| rig(IOS).with(|options| options.enable_command = Some(command.into()));
    assert_eq!(replaced("hostname a").prints("echo b", "b\n").mock.commands, ["hostname a", "echo b"]);
    assert!(replaced("bogus").fails("show", Refused).starts_with("enable was refused"));
}

#[test]
fn login_logs_in_again_after_a_hop() {
    let hopping = |host: &str| {
        let mut rig = rig(Dialect { raw: "% No luck\r\n", ..IOS });
        rig.login().unwrap();
        rig.type_keys(format!("telnet {host}\r").as_bytes());
        (rig.unanswered, rig.password, rig.options.password) = (true, None, Some(PASSWORD.into()));
        (rig.login().map_err(|failure| failure.kind), rig.mock.passwords.len(), rig.mock.commands.len())
    };
    assert_eq!(hopping("branch"), (Ok(String::new()), 2, 1));
    assert_eq!(hopping("nowhere"), (Err(Rejected), 1, 1));
}

#[test]
fn a_login_may_end_at_the_next_one() {
    let mut rig = rig(Dialect { motd: "Connected to port 3\r\n", offer: "login: ", ..IOS });
    rig.options.next = NextStatement::Login;
    assert_eq!(rig.login(), Ok(String::new()));
}

#[test]
fn a_console_that_is_silent_behind_a_scripts_login_is_woken() {
    let mut rig = rig(Dialect { asleep: true, banner: "", ask_user: "", ask_password: "", ..IOS });
    rig.unanswered = true;
    assert_eq!(rig.exec_after(b"login: me\r\nPassword: ", "echo a").unwrap(), "a\n");
}

#[test]
fn an_agreement_is_left_to_the_user() {
    let mut rig = rig(Dialect { offer: "Accept this agreement y/[n] ", ..IOS });
    assert!(rig.fails("show", TimedOut).ends_with(r#"reply -r 'Accept this agreement y/\[n\]' "y\n""#));
    assert_eq!(rig.mock.commands, [""; 0]);
}
