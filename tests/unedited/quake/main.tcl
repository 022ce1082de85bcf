# An oscillator under a ground motion.
wipe
source units.tcl
source oscillator.tcl

set record pulse
set scale 1.0
set steps 300
timeSeries Path 1 -dt 0.01 -filePath records/$record.acc -factor [expr $scale*$g]
pattern UniformExcitation 1 1 -accel 1
recorder Node -file Data/sway.out -time -precision 10 -node 2 -dof 1 disp

constraints Plain; numberer Plain; system BandGeneral
test NormDispIncr 1.0e-10 20
algorithm Newton
integrator Newmark 0.5 0.25
analysis Transient
for {set i 0} {$i < $steps} {incr i} {
    if {[analyze 1 0.005] != 0} {
        algorithm ModifiedNewton -initial
        analyze 1 0.005
        algorithm Newton
    }
}
puts "final sway = [nodeDisp 2 1]"
wipe
