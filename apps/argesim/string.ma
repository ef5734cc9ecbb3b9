% ARGESIM CP2, case 3: a plucked string, u_tt = v^2 u_xx, by central differences in space and time.
% It is 0.5 long, in 500 intervals, and a step is 10 ms. A cell's value is its height, and its port
% ~change is how far it moved in the last step. Run it with --tolerance 0.

% The benchmark's definition has 0.6, with which these steps are unstable.
#BeginMacro(SPEED)
0.06
#EndMacro
#BeginMacro(COURANT)
(#Macro(SPEED) * 0.01 / (0.5 / 500))
#EndMacro

% The first step starts from rest, and so gets half the acceleration.
#BeginMacro(CHANGE)
((0,0)~change + if(time = 0, 0.5, 1) * (#Macro(COURANT) * #Macro(COURANT)) * ((0,-1) - 2 * (0,0) + (0,1)))
#EndMacro

[top]
components : string

[string]
type : cell
dim : (1,501)
delay : transport
border : nowrapped
neighbors : (0,-1) (0,0) (0,1)
neighborports : change
initialvalue : ?
localtransition : free
zone : fixed { (0,0) (0,500) }

[free]
rule : { ~out := 0.05 * (1 - abs(cellpos(1) - 250) / 250); ~change := 0; } 0 { isundefined((0,0)) }
rule : { ~out := (0,0) + #Macro(CHANGE); ~change := #Macro(CHANGE); } 10 { t }

[fixed]
rule : 0 0 { t }
