% Every cell changes at every step, so pending outputs are stored as strips.
[top]
components : busy

[busy]
type : cell
dim : (2,150)
delay : transport
border : wrapped
neighbors : (0,-1) (0,0) (1,0)
initialvalue : 1
localtransition : rules

[rules]
rule : { ((0,-1) + (0,0) + (1,0)) / 2 + 1 } 100 { t }
