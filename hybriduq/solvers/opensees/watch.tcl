# Runs a model, and notes in analyze.status how its analyses end.
namespace eval ::hybriduq {
    variable script "MODEL"
    variable status [file join [pwd] analyze.status]
    variable last ""

    proc note {event} {
        variable status
        variable last
        if {$event eq $last} return
        set last $event
        set file [open $status a]
        # OpenSees replaces `puts`, but not `chan`.
        chan puts $file $event
        close $file
    }

    proc analyzed {command code result operation} {
        set failed [expr {$code != 0 || ([string is double -strict $result] && $result != 0)}]
        note [expr {$failed ? "failed" : "ok"}]
    }

    proc moved_on {args} {
        variable last
        variable left [expr {$last eq "failed"}]
    }

    proc analyzing {args} {
        variable left
        if {[info exists left] && $left} {note abandoned}
        set left 0
    }

    # Some builds make their commands anew at `model` and `wipe`, which drops the traces. As that
    # goes for those two as well, they are wrapped instead.
    proc attach {} {
        # Some also leave a recorder's last lines unwritten at `exit`.
        foreach {command before} {model {} wipe {} exit {catch wipe} quit {catch wipe}} {
            if {[llength [info commands ::$command]] && ![llength [info procs ::$command]]} {
                rename ::$command [set plain ::hybriduq::$command[info cmdcount]]
                proc ::$command {args} [format {
                    %s
                    set result [uplevel 1 [linsert $args 0 %s]]
                    ::hybriduq::moved_on
                    ::hybriduq::attach
                    return $result
                } $before $plain]
            }
        }
        foreach {command when handler} {
            analyze enter analyzing   analyze leave analyzed
            loadConst leave moved_on   reset leave moved_on
        } {
            set trace [list $when ::hybriduq::$handler]
            if {[llength [info commands ::$command]]
                && [lsearch -exact [trace info execution ::$command] $trace] < 0} {
                trace add execution ::$command $when ::hybriduq::$handler
            }
        }
    }
}

::hybriduq::attach
foreach ::hybriduq::name {::argv0 ::argv} {
    if {[info exists $::hybriduq::name]} {
        set $::hybriduq::name \
            [string map [list hybriduq_watch.tcl $::hybriduq::script] [set $::hybriduq::name]]
    }
}
if {[catch {source $::hybriduq::script} ::hybriduq::message] == 1} {
    chan puts stderr $::errorInfo
    ::hybriduq::note "Tcl error: [lindex [split $::hybriduq::message \n] 0]"
    exit 1
}
# The package `opensees` takes a script's last result for its exit status.
list
