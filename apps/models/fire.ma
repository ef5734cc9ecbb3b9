% Fire spreading under a steady wind. A cell holds the minute at which it caught, or 0.
% The rates are Rothermel's, in metres a minute, for fuel model 9 and a wind of 24.135 km/h.
#BeginMacro(SIDE)
15.24
#EndMacro
#BeginMacro(DIAGONAL)
21.552615
#EndMacro

[top]
components : fire

[fire]
type : cell
dim : (90,120)
delay : inertial
border : nowrapped
neighbors : (-1,-1) (-1,0) (-1,1) (0,-1) (0,0) (0,1) (1,-1) (1,0) (1,1)
defaultDelayTime : 100
initialvalue : 0
localtransition : fire-rules
initialCellsValue : fire.val

% Fastest first: when a better-placed neighbour catches, the inertial delay drops the slower ignition.
[fire-rules]
rule : { (1,-1) + #Macro(DIAGONAL) / 17.967136 } { #Macro(DIAGONAL) / 17.967136 * 60000 } { (0,0) = 0 and (1,-1) > 0 }
rule : { (1,0) + #Macro(SIDE) / 5.106976 } { #Macro(SIDE) / 5.106976 * 60000 } { (0,0) = 0 and (1,0) > 0 }
rule : { (0,-1) + #Macro(SIDE) / 5.106976 } { #Macro(SIDE) / 5.106976 * 60000 } { (0,0) = 0 and (0,-1) > 0 }
rule : { (-1,-1) + #Macro(DIAGONAL) / 1.872060 } { #Macro(DIAGONAL) / 1.872060 * 60000 } { (0,0) = 0 and (-1,-1) > 0 }
rule : { (1,1) + #Macro(DIAGONAL) / 1.872060 } { #Macro(DIAGONAL) / 1.872060 * 60000 } { (0,0) = 0 and (1,1) > 0 }
rule : { (-1,0) + #Macro(SIDE) / 1.146091 } { #Macro(SIDE) / 1.146091 * 60000 } { (0,0) = 0 and (-1,0) > 0 }
rule : { (0,1) + #Macro(SIDE) / 1.146091 } { #Macro(SIDE) / 1.146091 * 60000 } { (0,0) = 0 and (0,1) > 0 }
rule : { (-1,1) + #Macro(DIAGONAL) / 0.987474 } { #Macro(DIAGONAL) / 0.987474 * 60000 } { (0,0) = 0 and (-1,1) > 0 }
rule : { (0,0) } 0 { t }
