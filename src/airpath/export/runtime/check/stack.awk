# The deepest stack under airpath_step, from the files of GCC's -fcallgraph-info=su.
# It fails if a call can recurse or a frame has no fixed size.
BEGIN { FS = "\"" }

/^node:/ && match($4, /[0-9]+ bytes/) {
    frame[$2] = substr($4, RSTART, RLENGTH) + 0
    if ($4 !~ /\(static\)/) fail($2 " has a frame of no fixed size")
}

/^edge:/ { callee[$2, ++calls[$2]] = $4 }

function fail(reason) {
    print "stack: unbounded, since " reason
    failed = 1
    exit 1
}

function depth(name,    i, below, deepest) {
    if (entered[name]) fail(name " can call itself")
    entered[name] = 1
    for (i = 1; i <= calls[name]; i++)
        if ((below = depth(callee[name, i])) > deepest) deepest = below
    entered[name] = 0
    return frame[name] + deepest
}

END {
    if (failed) exit 1
    if (!("airpath_step" in frame)) fail("the call graph lacks airpath_step")
    printf "stack   %7d bytes at worst, without the C library's memset and the like\n", \
        depth("airpath_step")
}
