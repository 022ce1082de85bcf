set kN 1000.
set g 9.81
