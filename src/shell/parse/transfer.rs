//! The arguments of `upload` and `download`.

use super::{ParseResult, bad_argument};
use crate::settings::TransferProtocol;
use crate::shell::words::Word;
use crate::shell::{Action, CommandError, keywords};

fn protocol<'a>(command: &str, words: &'a [Word<'a>]) -> ParseResult<(TransferProtocol, &'a [Word<'a>])> {
    let (word, rest) = words.split_first().ok_or_else(CommandError::usage)?;
    let found = keywords::find(keywords::PROTOCOLS, &word.bytes);
    Ok((found.map_err(|error| bad_argument(command, word, &error))?, rest))
}

pub fn upload(words: &[Word]) -> ParseResult {
    match protocol("upload", words)? {
        (_, []) => Err(CommandError::usage()),
        (TransferProtocol::Xmodem | TransferProtocol::Xmodem1k, [_, _, ..]) => Err(CommandError::new(
            "?XMODEM carries one file; put a name with spaces in quotes, or use ymodem",
        )),
        (protocol, files) => Ok(Action::Upload(protocol, files.iter().map(Word::path).collect())),
    }
}

pub fn download(words: &[Word]) -> ParseResult {
    match protocol("download", words)? {
        (TransferProtocol::Xmodem | TransferProtocol::Xmodem1k, []) => {
            Err(CommandError::new("?XMODEM carries no name, so give one: download xmodem FILE"))
        }
        (_, [_, _, ..]) => Err(CommandError::usage()),
        (protocol, place) => Ok(Action::Download(protocol, place.first().map(Word::path))),
    }
}
