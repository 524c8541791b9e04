# Writes a C program from the declarations in otmac.h, so that no call can be left out of a test.
#
# -v make=nulls    calls each function with each pointer null in turn, and the others valid
# -v make=ignored  ignores the result of each, one to a line

function valid(parameter) {
    if (parameter !~ /\*/) return parameter ~ /socket/ ? "wire.sockets[0]" : parameter ~ /_room/ ? "sizeof *room" : "1"
    if (parameter ~ /\*\*/ || parameter !~ /const|struct/) return "(void *)room[" slot++ "]"
    if (match(parameter, /otmac_[a-z_]+/)) return "the_" substr(parameter, RSTART + 6, RLENGTH - 6)
    return "(const void *)\"poly189\""
}

function call(null,    at, text) {
    slot = 0
    for (at = 1; at <= count; at++) text = text (at > 1 ? ", " : "") (at == null ? "NULL" : valid(parameters[at]))
    return name "(" text ")"
}

BEGIN { print "#include \"handles.h\"\nstatic void calls(void) {" }

/^(OTMAC_MUST_USE )?int otmac_/ { open = 1; declaration = "" }
open { declaration = declaration $0 }
open && /;$/ {
    open = 0
    split(declaration, parts, /[()]/)
    name = parts[1]
    sub(/.* /, "", name)
    count = split(parts[2], parameters, ",")
    if (make == "ignored") print call(0) ";"
    else if (name ~ /_free$/) print "CHECK(" call(1) " == OTMAC_USAGE);"
    else for (null = 1; null <= count; null++) if (parameters[null] ~ /\*/ && !(name ~ /_(connect|accept)$/ && parameters[null] ~ /options/)) print "NULL_IS_REFUSED(" call(null) ");"
}

END { print "}" }
