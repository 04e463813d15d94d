* A cross-shaped transmon, centred on [x y]. Put the junction from the node cross to ground; it sits on the lower arm.
* A claw grips the upper arm, behind a ground strip, and its line leaves upward to the node line.
* arm counts from the centre. The claw's metal is w wide, with gaps of s, and reaches down the arm by grip,
* which must stay below arm - width/2 - gap - strip - s, to keep clear of the side arms.
.layout cross_transmon cross line arm=160um width=30um gap=30um grip=60um strip=5um w=10um s=6um lead=150um x=0 y=0
+ eps_r=11.45 tand=0 h=525um
.param side={width/2 + gap + strip + s} palm={y + arm + gap + strip + s} tips={y + arm - grip}
substrate eps_r={eps_r} tand={tand} h={h}
metal rect=[{x - arm} {y - width/2} {x + arm} {y + width/2}] gap={gap}
metal rect=[{x - width/2} {y - arm} {x + width/2} {y + arm}] gap={gap}
pin cross at=[{x} {y - arm + width/10}]
metal rect=[{x - side - w} {palm} {x + side + w} {palm + w}] gap={s}
metal rect=[{x - side - w} {tips} {x - side} {palm + w}] gap={s}
metal rect=[{x + side} {tips} {x + side + w} {palm + w}] gap={s}
path join at=[{x} {palm + w}] dir=90 w={w} s={s}
  straight {lead}
end line
.endlayout
