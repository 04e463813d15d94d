* An interdigitated capacitor in a coplanar line. It is centred on [x y], with a on the left and b on the right.
* It has that many pairs of fingers, of the given length and width, with gap between them.
.layout finger_capacitor a b pairs=2 length=60um width=4um gap=2um w=10um s=6um lead=50um x=0 y=0
+ eps_r=11.45 tand=0 h=525um
.param half={max(w, 2*pairs*(width + gap) - gap)/2} inner={(length + gap)/2} outer={(length + gap)/2 + w}
substrate eps_r={eps_r} tand={tand} h={h}
etch rect=[{x - outer - s} {y - half - s} {x + outer + s} {y + half + s}]
metal rect=[{x - outer} {y - half} {x - inner} {y + half}]
metal rect=[{x + inner} {y - half} {x + outer} {y + half}]
.for i 1 {pairs}
  .param low={y - half + 2*(i - 1)*(width + gap)}
  metal rect=[{x - inner} {low} {x + inner - gap} {low + width}]
  metal rect=[{x - inner + gap} {low + width + gap} {x + inner} {low + 2*width + gap}]
.endfor
path join at=[{x - outer} {y}] dir=180 w={w} s={s}
  straight {lead}
end a
path join at=[{x + outer} {y}] dir=0 w={w} s={s}
  straight {lead}
end b
.endlayout
