//! Telnet bytes written as words. The numbers are spelled out here, apart from the client's own tables.

const WORDS: &str = "IAC=255 DONT=254 DO=253 WONT=252 WILL=251 SB=250 GA=249 EL=248 EC=247 AYT=246 AO=245 IP=244 \
    BRK=243 DM=242 NOP=241 SE=240 EOR=239 ABORT=238 SUSP=237 EOF=236 BINARY=0 ECHO=1 SGA=3 STATUS=5 TM=6 LOGOUT=18 \
    TTYPE=24 NAWS=31 TSPEED=32 LFLOW=33 LINEMODE=34 XDISPLOC=35 ENVIRON=39 CHARSET=42 COMPORT=44 EXOPL=255 IS=0 \
    SEND=1 MODE=1 FORWARDMASK=2 SLC=3 CR=13 LF=10 NUL=0";

/// `IAC DO 34 'text'` as bytes. `<` stands for IAC SB, `>` for IAC SE, and `_` in text for a space.
pub fn wire(text: &str) -> Vec<u8> {
    let bytes = |word: &str| match word {
        "<" => vec![255, 250],
        ">" => vec![255, 240],
        _ if word.starts_with('\'') => word.trim_matches('\'').replace('_', " ").into_bytes(),
        _ => {
            let known = WORDS.split(' ').find_map(|entry| entry.strip_prefix(word)?.strip_prefix('='));
            vec![known.unwrap_or(word).parse().unwrap_or_else(|_| panic!("unknown word {word}"))]
        }
    };
    text.split_whitespace().flat_map(bytes).collect()
}
