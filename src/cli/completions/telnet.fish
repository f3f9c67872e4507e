# Completion of telnet's flags and hosts for fish.

complete -c telnet -f
complete -c telnet -a '(telnet --completions hosts 2>/dev/null)' -d 'Host in ~/.telnetrc'
complete -c telnet -a '(__fish_print_hostnames)' -d Host
@FLAGS@
