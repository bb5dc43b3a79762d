# Bash completion for roundbook. It reads the program's own help, and falls back on file names.

_roundbook() {
    local word=${COMP_WORDS[COMP_CWORD]} commands command choices=
    commands=$("$1" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]\+\( [a-z]\+\)\?\)  .*/\1/p')
    command=$(grep -xF -e "${COMP_WORDS[1]}" -e "${COMP_WORDS[*]:1:2}" <<<"$commands")
    if ((COMP_CWORD == 1)); then
        choices=$(cut -d ' ' -f 1 <<<"$commands" | uniq)
    elif ((COMP_CWORD == 2)) && [[ $command != "${COMP_WORDS[1]}" ]]; then
        choices=$(grep -F -- "${COMP_WORDS[1]} " <<<"$commands" | cut -d ' ' -f 2)
    elif [[ $command && $word == -* ]]; then
        # shellcheck disable=SC2086 # a command may be two words
        choices=$("$1" $command --help | sed -n 's/^  \(-h, \)\?\(--[a-z0-9-]*\).*/\2/p')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _roundbook roundbook
