% A ferry's deck empties. Draw the plan in deck.png with the colours of deck.pal, a pixel to half a metre.
% At time 0 a wave from the exits gives each free cell its way out (3 down, 5 right, 7 up, 9 left), plus 1 if
% someone stands on it. The run ends when all who can reach an exit have left.

% Milliseconds a step, which at 400 is 1.25 m/s.
#BeginMacro(STEP)
400
#EndMacro
#BeginMacro(UNREACHED)
((0,0) = 0 or (0,0) = -1)
#EndMacro

[top]
components : deck

[deck]
type : cell
dim : (61,220)
delay : inertial
border : nowrapped
neighbors : (-2,0) (-1,-1) (-1,0) (-1,1) (0,-1) (0,0) (0,1) (0,2) (1,0) (1,1)
initialRaster : deck.png
localtransition : walking

[walking]
% The wave. Where it has two ways to offer, alternate cells take each, so that people cross a room aslant.
rule : { 5 - (0,0) } 0 { #Macro(UNREACHED) and (0,1) > 1 and even(cellpos(0) + cellpos(1)) }
rule : { 9 - (0,0) } 0 { #Macro(UNREACHED) and (0,-1) > 1 and even(cellpos(0) + cellpos(1)) }
rule : { 3 - (0,0) } 0 { #Macro(UNREACHED) and (1,0) > 1 }
rule : { 7 - (0,0) } 0 { #Macro(UNREACHED) and (-1,0) > 1 }
rule : { 5 - (0,0) } 0 { #Macro(UNREACHED) and (0,1) > 1 }
rule : { 9 - (0,0) } 0 { #Macro(UNREACHED) and (0,-1) > 1 }
% An empty cell takes one of those who face it: from above first, then from the right, below and the left.
rule : { (0,0) + 1 } #Macro(STEP)
       { (0,0) > 2 and odd((0,0)) and ((-1,0) = 4 or (0,1) = 10 or (1,0) = 8 or (0,-1) = 6) }
rule : 3 #Macro(STEP) { (0,0) = 4 and ((1,0) = 2 or odd((1,0))) }
rule : 9 #Macro(STEP) { (0,0) = 10 and ((0,-1) = 2 or (odd((0,-1)) and (-1,-1) != 4)) }
rule : 7 #Macro(STEP) { (0,0) = 8 and ((-1,0) = 2 or (odd((-1,0)) and (-2,0) != 4 and (-1,1) != 10)) }
rule : 5 #Macro(STEP) { (0,0) = 6 and ((0,1) = 2 or (odd((0,1)) and (-1,1) != 4 and (0,2) != 10 and (1,1) != 8)) }
rule : { (0,0) } #Macro(STEP) { t }
