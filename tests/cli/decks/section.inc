* One RC section
.subckt section a b r=100 c=2n
R1 a b {r}
C1 b 0 {c}
.ends
