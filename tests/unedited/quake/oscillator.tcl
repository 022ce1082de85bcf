set mass 2000.0
set stiffness 80000.0 ;# N/m
set strength [expr 50*$kN]
model basic -ndm 1 -ndf 1
node 1 0.0
node 2 0.0 -mass $mass
fix 1 1
uniaxialMaterial Steel01 1 $strength $stiffness 0.05
element zeroLength 1 1 2 -mat 1 -dir 1
