% The centre's value spreads outwards. With VARIABLE = 1 the delay depends on the cell's place.
% BUSYWORK only costs time: it is computed in every evaluation, and is always below inf.
#BeginMacro(VARIABLE)
0
#EndMacro
#BeginMacro(BUSYWORK)
0
#EndMacro

[top]
components : grid

[grid]
type : cell
dim : (41,41)
delay : transport
border : nowrapped
neighbors : (-1,0) (0,-1) (0,0) (0,1) (1,0)
defaultDelayTime : 100
initialvalue : 0
localtransition : grid-rules
initialCellsValue : grid.val

[grid-rules]
rule : 1 { if(#Macro(VARIABLE) = 1, 50 + 25 * remainder(3 * cellpos(0) + 7 * cellpos(1), 5), 100) }
       { #Macro(BUSYWORK) < inf and truecount > 0 }
rule : { (0,0) } 100 { t }
