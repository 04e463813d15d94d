* A meandered quarter-wave resonator beside a piece of feedline, which runs from in at [x y] to out at [x+pitch y].
* len is the resonator's whole length. Its open end runs beside the feedline for lc, behind a ground strip.
* The meander has that many half turns, so it widens with len. There are no bridges.
.layout notch in out len=4.5mm lc=300um strip=3um w=10um s=6um r=50um turns=8 pitch=1mm x=0 y=0
+ eps_r=11.45 tand=0 h=525um
.param folded={len - lc - pi*r/2 - 3*r}
substrate eps_r={eps_r} tand={tand} h={h}
path in at=[{x} {y}] dir=0 w={w} s={s}
  straight {pitch}
end out
path open at=[{x + pitch/2 - r - lc} {y - w - 2*s - strip}] dir=0 w={w} s={s}
  straight {lc}
  right 90 r={r}
  straight {2*r}
  meander len={folded} width={1.001*(folded - (turns + 1)*(pi - 2)*r)/turns} r={r}
  straight {r}
end short
.endlayout
