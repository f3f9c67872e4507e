//! STATUS (RFC 859) and EXOPL (RFC 861).

use super::*;

#[test]
fn the_example_of_section_5_is_shown_and_compared() {
    let mut d = TestSession::new();
    d.runs("send do status")
        .sends("IAC DO STATUS")
        .server("IAC WILL STATUS IAC WILL ECHO IAC DO SGA IAC DO NAWS");
    d.sent.clear();
    d.runs("send getstatus")
        .sends("< STATUS SEND >")
        .server("< STATUS IS WILL ECHO DO SGA WILL STATUS DO STATUS >");
    assert_eq!(
        d.notices(),
        "RCVD IAC SB STATUS IS\n WILL ECHO\n DO SUPPRESS GO AHEAD\n WILL STATUS\n DO STATUS\n\
         We disagree on STATUS: the server has our side on, we have it off.\n\
         We disagree on NAWS: the server has our side off, we have it on."
    );
}

#[test]
fn an_unasked_report_is_not_shown_and_a_missing_one_is() {
    let mut d = TestSession::new();
    assert_eq!(d.asks("send getstatus"), "Remote side does not support STATUS option");
    assert_eq!(d.server("IAC WILL STATUS < STATUS IS WILL ECHO >").writes("").notices(), "");
    assert_eq!(
        d.runs("send getstatus").waits(2000).failures(),
        "Remote side did not answer the STATUS request"
    );
    assert!(d.server("< STATUS IS WILL STATUS >").notices().ends_with("Both sides agree on every option."));
}

#[test]
fn our_report_has_what_is_in_force_with_se_and_iac_doubled() {
    let mut d = TestSession::new();
    d.server("< STATUS SEND > IAC WILL STATUS < STATUS SEND >").sends("IAC DO STATUS");
    d.session.handle_resize((240, 255));
    d.runs("send do sga do 240").server("IAC WILL 240 IAC DO STATUS IAC DO NAWS IAC DO EXOPL");
    d.runs("send will 300").server("< EXOPL DO 44 >").sent.clear();
    d.server("< STATUS SEND >").sends(
        "< STATUS IS WILL STATUS DO STATUS WILL NAWS DO 240 240 WILL 255 255 SB 255 255 WILL 44 SE \
         SB NAWS 0 240 240 0 255 255 SE >",
    );
}

#[test]
fn extended_options_wait_for_exopl_and_end_with_it() {
    let mut d = TestSession::new();
    d.server("< EXOPL DO 7 >").sends("").runs("send do 300").sends("IAC DO EXOPL IAC WILL EXOPL");
    d.server("IAC WILL EXOPL IAC DO EXOPL").sends("< EXOPL DO 44 >");
    assert!(d.asks("send sb 301 1").contains("not in force"));
    d.server("< EXOPL WILL 44 > < EXOPL WILL 44 > < EXOPL SB 44 9 SE > < EXOPL DO 1 >")
        .sends("< EXOPL WONT 1 >");
    d.runs("send sb 300 255 \"a\"").sends("< EXOPL SB 44 255 255 'a' SE >");
    assert_eq!(d.session.describe_options(), ["Local options: EXOPL", "Remote options: EXOPL, 300"]);
    d.server("IAC WONT EXOPL IAC DONT EXOPL");
    assert!(d.session.describe_options().is_empty());
}

#[test]
fn a_refusal_of_exopl_is_reported() {
    let mut d = TestSession::new();
    assert_eq!(
        d.runs("send do 300").server("IAC WONT EXOPL IAC DONT EXOPL").failures(),
        "Remote side does not support EXOPL option"
    );
}
