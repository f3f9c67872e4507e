//! The arguments of `upload` and `download`.

use super::{Parsed, bad_argument};
use crate::settings::Protocol;
use crate::shell::words::Word;
use crate::shell::{Action, Mistake, keywords};

fn protocol<'a>(command: &str, words: &'a [Word<'a>]) -> Parsed<(Protocol, &'a [Word<'a>])> {
    let (word, rest) = words.split_first().ok_or_else(Mistake::usage)?;
    let found = keywords::find(keywords::PROTOCOLS, &word.bytes);
    Ok((found.map_err(|miss| bad_argument(command, word, &miss))?, rest))
}

pub fn upload(words: &[Word]) -> Parsed {
    match protocol("upload", words)? {
        (_, []) => Err(Mistake::usage()),
        (Protocol::Xmodem | Protocol::Xmodem1k, [_, _, ..]) => {
            Err(Mistake::new("?XMODEM carries one file; put a name with spaces in quotes, or use ymodem"))
        }
        (protocol, files) => Ok(Action::Upload(protocol, files.iter().map(Word::path).collect())),
    }
}

pub fn download(words: &[Word]) -> Parsed {
    match protocol("download", words)? {
        (Protocol::Xmodem | Protocol::Xmodem1k, []) => {
            Err(Mistake::new("?XMODEM carries no name, so give one: download xmodem FILE"))
        }
        (_, [_, _, ..]) => Err(Mistake::usage()),
        (protocol, place) => Ok(Action::Download(protocol, place.first().map(Word::path))),
    }
}
