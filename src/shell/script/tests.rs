use super::*;
use crate::shell::{Action, CommandSource, Program, Statement, Target, WaitCondition, parse_line, rc};

fn env(name: &str) -> Option<Vec<u8>> {
    ["PW", "HOME"].contains(&name).then(|| name.to_lowercase().into_bytes())
}

/// Lines are separated by `;`.
fn checked(script: &str) -> Result<CheckedScript, Vec<String>> {
    let mut text = ScriptText::default();
    text.add_file("f", script.replace(';', "\n").as_bytes());
    check(text, &env, |_, _| Ok(()))
}

fn outline(program: Program) -> String {
    let describe = |statement: Statement| match statement.action {
        Action::Wait(block) => {
            let arms = block.arms.iter().map(|arm| {
                let when = match &arm.when {
                    WaitCondition::Text(pattern) => pattern.shown.clone(),
                    WaitCondition::Timeout(length) => format!("{length:?}"),
                    WaitCondition::Closed => "closed".into(),
                };
                assert_eq!(arm.body.is_empty(), arm.body.clone().count() == 0);
                format!("{when}({})", outline(arm.body.clone()))
            });
            format!("[{}]", arms.collect::<Vec<_>>().join(" "))
        }
        Action::Again => "again".into(),
        _ => statement.origin.unwrap(),
    };
    program.map(describe).collect::<Vec<_>>().join(" ")
}

#[test]
fn blocks_nest_and_every_statement_knows_its_line() {
    let script =
        "z;wait # a; when a;;  z;  wait;  when-closed;  end;  again; when -r b;# c; when-t 0.5;  z;END;z";
    assert_eq!(
        outline(checked(script).unwrap().program),
        "f:1 [a(f:5 [closed()] again) b() 500ms(f:13)] f:15"
    );
}

#[test]
fn a_block_may_span_several_flags_and_files() {
    let mut text = ScriptText::default();
    text.add_line("--run", 1, b"wait");
    text.add_file("f", b"\nwhen a\nz");
    for (number, line) in [(2, " z"), (3, ""), (4, "end"), (5, "z")] {
        text.add_line("--run", number, line.as_bytes());
    }
    assert_eq!(outline(check(text, &env, |_, _| Ok(())).unwrap().program), "[a(f:3 --run:2)] --run:5");
}

#[test]
fn a_badly_built_block_gets_one_clear_error() {
    let deep = format!("{}{}", "wait;when a;".repeat(20), "end;".repeat(20));
    let cases = [
        ("when a", "f:1: ?A 'when' needs a 'wait'"),
        ("again", "f:1: ?'again' belongs"),
        ("end", "f:1: ?No wait is open"),
        ("z;wait;when a", "f:2: ?This wait has no 'end'"),
        ("wait;end", "f:2: ?A wait needs at least one"),
        ("wait 5;when a;end", "'sleep' for a time"),
        ("wait;z;when a;end", "f:2: ?A command in a wait block needs"),
        ("wait;when -r (;z;end", "f:2: ?Bad pattern (: unclosed group"),
        ("wait;when;end", "usage: when [-r] TEXT"),
        ("wait;when-timeout soon;end", "number of seconds"),
        ("wait;when-timeout 1;when-timeout 2;end", "f:3: ?This wait has a when-timeout"),
        ("wait;when-closed;again;end", "f:3: ?A closed connection"),
        ("wait;when a;again;z;end", "f:4: ?Nothing after 'again'"),
        (&deep, "f:33: ?Blocks nest at most 16 deep"),
    ];
    for (script, expected) in cases {
        let errors = checked(script).err().unwrap_or_default();
        assert!(matches!(&errors[..], [one] if one.contains(expected)), "{script}: {errors:?}");
    }
}

#[test]
fn the_prompt_says_where_a_block_belongs() {
    for line in ["wait", "when a", "when-timeout 1", "when-closed", "again", "end"] {
        let error = parse_line(line.as_bytes(), CommandSource::Prompt, &env).err().unwrap();
        assert!(error.text.contains("belongs in a script"), "{line}");
    }
}

#[test]
fn patterns_that_are_in_use_at_once_are_limited() {
    let lines = |form: &str| (0..10_001).map(|n| form.replace('N', &n.to_string())).collect::<String>();
    for script in [lines("reply N a;"), format!("wait;{}end", lines("when -r 'N\\w';"))] {
        assert!(checked(&script).err().unwrap()[0].contains("Too many patterns"));
    }
    assert!(checked(&lines("reply a N;fail N;forget;")).is_ok());
    for command in ["expect -r X", "highlight -r X red"] {
        let script = command.replace('X', &r"\p{L}".repeat(50_000));
        assert!(checked(&script).err().unwrap()[0].contains("too large"), "{command}");
    }
    assert!(checked(r"expect -r \w{9999}").err().unwrap()[0].contains("too large"));
}

#[test]
fn only_the_values_that_were_expanded_are_secrets() {
    let mut program = checked(r#"sendline ${HOME};wait;when a;sendline "${PW}";end"#).unwrap().program;
    assert_eq!(program.secrets(), [b"pw"]);
    let copy: Program = program.clone().collect();
    assert!(program.by_ref().count() == 2 && program.is_empty() && !copy.is_empty());
}

#[test]
fn quotes_that_do_nothing_and_variables_that_are_not_expanded_are_pointed_out() {
    let cases = [
        (r#"sendline setenv x "a b""#, r#"sent is: setenv x a b  (to keep them, write 'setenv x "a b"')"#),
        ("exec echo it's Bob's", r"sent is: echo its Bobs  (to keep them, write \' for each)"),
        (r#"sendtext "${PW}" "a""#, "sent is: ${...} a "),
        (r#"reply a b"c""#, "sent is: bc "),
        (r#"wait;when -r say "hi";end"#, "f:2: the quotes are dropped, so the text looked for is: say hi "),
        ("sendline ${PW}", r#"f:1: ${PW} is not expanded outside double quotes; write "${PW}""#),
        ("set log ${HOME}/log", "${HOME} is not expanded"),
    ];
    for (script, expected) in cases {
        let warnings = checked(script).unwrap().warnings;
        assert!(matches!(&warnings[..], [one] if one.contains(expected)), "{script}: {warnings:?}");
    }
    let plain = r#"sendline "a b";sendline 'x "a" ${PW}';sendline a "${PW}" "\r" \"b\" ${unset};reply -r 'a' "b";expect -r 'a'"#;
    assert_eq!(checked(plain).unwrap().warnings, [""; 0]);
    assert_eq!(
        checked(&"sendline a 'b';".repeat(50)).unwrap().warnings[20..],
        ["the script has 30 more such warnings"]
    );
}

#[test]
fn a_block_in_the_rc_file_is_one_statement_or_none() {
    let file = "h wait\n when a\n  set crlf\n  sendline \"${PW}\" 'x'\n end\n z\n wait\n when b\n  open h\n end\n wait\n when c\nh\n z";
    let results = rc::parse("rc", file.as_bytes(), &Target::parse(b"h", None).unwrap(), 23, &env).results;
    let wait = results[0].as_ref().unwrap();
    assert!(
        !wait.action.is_setting()
            && wait.secrets == [b"pw"]
            && wait.warnings[0].starts_with("rc:4: the quotes")
    );
    let shown = results
        .into_iter()
        .map(|result| result.map_or_else(|why| why, |one| outline([one].into_iter().collect())));
    let expected = [
        "[a(rc:3 rc:4)]",
        "rc:6",
        "rc:9: ?open cannot be used here",
        "rc:11: ?This wait has no 'end'",
        "rc:14",
    ];
    assert_eq!(shown.collect::<Vec<_>>(), expected);
}
