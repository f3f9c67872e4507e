# Completion of telnet's flags and hosts for bash.

# Adds to COMPREPLY each line of standard input that continues the word being typed.
_telnet_offer() {
    local candidate
    while IFS= read -r candidate; do
        candidate=$lead$candidate
        if [[ $candidate == "$current"* ]]; then
            COMPREPLY+=("${candidate#"$kept"}")
        fi
    done
}

_telnet() {
    # Bash splits words at = : and @, so join what no blank separates.
    local words=() last=-1 index rest=${COMP_LINE:0:COMP_POINT}
    for ((index = 0; index <= COMP_CWORD; index++)); do
        if [[ $index == 0 || $rest == [[:blank:]]* ]]; then
            last=$((last + 1))
        fi
        rest=${rest#"${rest%%[![:blank:]]*}"}
        words[last]+=${rest:0:${#COMP_WORDS[index]}}
        rest=${rest:${#COMP_WORDS[index]}}
    done

    # Bash replaces only $2, and keeps the start of the word. Every candidate begins with $lead.
    local current=${words[last]} flag='' lead='' operands=0
    local kept=${current%"$2"}
    for ((index = 1; index < last; index++)); do
        if [[ $flag ]]; then
            flag=
            continue
        fi
        case ${words[index]} in
            @FLAGS_WITH_VALUES@) flag=${words[index]} ;;
            -*) ;;
            *) operands=$((operands + 1)) ;;
        esac
    done
    if [[ ! $flag && $current == --*=* ]]; then
        flag=${current%%=*} lead=${current%%=*}=
    fi

    COMPREPLY=()
    case $flag in
@VALUE_CASES@
        ?*) ;;
        *)
            if [[ $current == -* ]]; then
                _telnet_offer < <(printf '%s\n' @FLAGS@)
            elif ((operands == 0)); then
                if [[ $current == *@* ]]; then
                    lead=${current%@*}@
                fi
                _telnet_offer < <("${1/#\~/$HOME}" --completions hosts 2>/dev/null; compgen -A hostname)
            elif ((operands == 1)); then
                _telnet_offer < <(compgen -A service)
            fi
            ;;
    esac
}

# Offers the files (-f) or folders (-d) that continue $2.
_telnet_paths() {
    local path
    compopt -o filenames 2>/dev/null
    while IFS= read -r path; do
        COMPREPLY+=("$path")
    done < <(compgen "$1" -- "$2")
}

complete -F _telnet telnet
