#compdef telnet

_telnet() {
    local curcontext=$curcontext program=${words[1]/#\~/$HOME} context state state_descr line expl result=1
    local -A opt_args
    local -a listed
    _arguments -s -S \
@FLAGS@
        '1:host:->host' \
        '2:port:_ports' && result=0
    if [[ $state == host ]]; then
        compset -P '*@'
        listed=(${(f)"$($program --completions hosts 2>/dev/null)"})
        _wanted listed-hosts expl 'host in ~/.telnetrc' compadd -a listed && result=0
        _hosts && result=0
    fi
    return result
}

if [[ $funcstack[1] == _telnet ]]; then
    _telnet "$@"
else
    compdef _telnet telnet
fi
