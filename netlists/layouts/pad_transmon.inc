* A transmon of two floating pads in a pocket of the ground, centred on [x y].
* The node junction has the voltage between the pads, so put the junction from it to node 0.
* A coupling pad lies above the upper one, at the distance space, and its line leaves upward to the node line.
* The pocket reaches margin beyond the pads, which must exceed space + coupler_height.
.layout pad_transmon junction line width=450um height=90um gap=30um margin=100um
+ coupler=120um coupler_height=30um space=20um w=10um s=6um lead=200um x=0 y=0 eps_r=11.45 tand=0 h=525um
.param top={gap/2 + height} foot={y + gap/2 + height + space}
substrate eps_r={eps_r} tand={tand} h={h}
etch rect=[{x - width/2 - margin} {y - top - margin} {x + width/2 + margin} {y + top + margin}]
metal rect=[{x - width/2} {y + gap/2} {x + width/2} {y + top}]
metal rect=[{x - width/2} {y - top} {x + width/2} {y - gap/2}]
pin junction at=[{x} {y + gap/2 + height/10}] to=[{x} {y - gap/2 - height/10}]
metal rect=[{x - coupler/2} {foot} {x + coupler/2} {foot + coupler_height}]
path join at=[{x} {foot + coupler_height}] dir=90 w={w} s={s}
  straight {lead}
end line
.endlayout
