% ARGESIM CP2, case 2: flow in a lid-driven cavity, by the lattice Boltzmann method (D2Q9, BGK).
% One iteration takes a millisecond. Row 0 is the lid, which moves east.
%
% Each port holds a population after collision, divided by its lattice weight, so that a fluid at rest
% with density 1 is 1 everywhere. The cell's own value is the resting population. Run it with
% --tolerance 0, or changes under 1e-8 are held back.

% The index of the last row and column, and the number of cells a side.
#BeginMacro(LAST)
256
#EndMacro
#BeginMacro(SIDE)
257
#EndMacro
#BeginMacro(REYNOLDS)
1000
#EndMacro
#BeginMacro(LID)
0.1
#EndMacro

% 1 / tau, where tau = 3 viscosity + 1/2.
#BeginMacro(OMEGA)
(1 / (3 * #Macro(LAST) * #Macro(LID) / #Macro(REYNOLDS) + 0.5))
#EndMacro

% Streaming: what arrives in each direction comes from the neighbour behind.
#BeginMacro(E)
(0,-1)~e
#EndMacro
#BeginMacro(W)
(0,1)~w
#EndMacro
#BeginMacro(N)
(1,0)~n
#EndMacro
#BeginMacro(S)
(-1,0)~s
#EndMacro
#BeginMacro(NE)
(1,-1)~ne
#EndMacro
#BeginMacro(NW)
(1,1)~nw
#EndMacro
#BeginMacro(SE)
(-1,-1)~se
#EndMacro
#BeginMacro(SW)
(-1,1)~sw
#EndMacro

#BeginMacro(DENSITY)
((16 * (0,0) + 4 * (#Macro(E) + #Macro(W) + #Macro(N) + #Macro(S))
  + (#Macro(NE) + #Macro(NW) + #Macro(SE) + #Macro(SW))) * (1 / 36))
#EndMacro

% Three times the velocity, east and north, and along the two diagonals.
#BeginMacro(U)
((4 * (#Macro(E) - #Macro(W)) + (#Macro(NE) - #Macro(SW)) + (#Macro(SE) - #Macro(NW))) * (1 / 12 / #Macro(DENSITY)))
#EndMacro
#BeginMacro(V)
((4 * (#Macro(N) - #Macro(S)) + (#Macro(NE) - #Macro(SW)) - (#Macro(SE) - #Macro(NW))) * (1 / 12 / #Macro(DENSITY)))
#EndMacro
#BeginMacro(UP)
(#Macro(U) + #Macro(V))
#EndMacro
#BeginMacro(DOWN)
(#Macro(U) - #Macro(V))
#EndMacro

% Collision keeps a part of a population, and takes the rest from the equilibrium.
#BeginMacro(KEEP)
(1 - #Macro(OMEGA))
#EndMacro
#BeginMacro(TAKE)
(#Macro(OMEGA) * #Macro(DENSITY))
#EndMacro
#BeginMacro(REST)
(1 - (#Macro(U) * #Macro(U) + #Macro(V) * #Macro(V)) * (1 / 6))
#EndMacro

[top]
components : cavity

[cavity]
type : cell
dim : (#Macro(SIDE),#Macro(SIDE))
delay : transport
border : wrapped
neighbors : (-1,-1) (-1,0) (-1,1) (0,-1) (0,0) (0,1) (1,-1) (1,0) (1,1)
neighborports : e w n s ne nw se sw
initialvalue : 1
localtransition : fluid
zone : wall { (0,0)..(#Macro(LAST),0) (0,#Macro(LAST))..(#Macro(LAST),#Macro(LAST)) }
zone : wall { (#Macro(LAST),0)..(#Macro(LAST),#Macro(LAST)) }
zone : lid { (0,0)..(0,#Macro(LAST)) }

[fluid]
rule : { ~out := #Macro(KEEP) * (0,0) + #Macro(TAKE) * #Macro(REST);
         ~e := #Macro(KEEP) * #Macro(E) + #Macro(TAKE) * (#Macro(REST) + 0.5 * #Macro(U) * #Macro(U) + #Macro(U));
         ~w := #Macro(KEEP) * #Macro(W) + #Macro(TAKE) * (#Macro(REST) + 0.5 * #Macro(U) * #Macro(U) - #Macro(U));
         ~n := #Macro(KEEP) * #Macro(N) + #Macro(TAKE) * (#Macro(REST) + 0.5 * #Macro(V) * #Macro(V) + #Macro(V));
         ~s := #Macro(KEEP) * #Macro(S) + #Macro(TAKE) * (#Macro(REST) + 0.5 * #Macro(V) * #Macro(V) - #Macro(V));
         ~ne := #Macro(KEEP) * #Macro(NE) + #Macro(TAKE) * (#Macro(REST) + 0.5 * #Macro(UP) * #Macro(UP) + #Macro(UP));
         ~sw := #Macro(KEEP) * #Macro(SW) + #Macro(TAKE) * (#Macro(REST) + 0.5 * #Macro(UP) * #Macro(UP) - #Macro(UP));
         ~se := #Macro(KEEP) * #Macro(SE) + #Macro(TAKE) * (#Macro(REST) + 0.5 * #Macro(DOWN) * #Macro(DOWN) + #Macro(DOWN));
         ~nw := #Macro(KEEP) * #Macro(NW) + #Macro(TAKE) * (#Macro(REST) + 0.5 * #Macro(DOWN) * #Macro(DOWN) - #Macro(DOWN));
       } 1 { t }

% Bounce-back: whatever arrives leaves the way it came.
[wall]
rule : { ~e := #Macro(W); ~w := #Macro(E); ~n := #Macro(S); ~s := #Macro(N);
         ~ne := #Macro(SW); ~sw := #Macro(NE); ~se := #Macro(NW); ~nw := #Macro(SE); } 1 { t }

% The equilibrium at the lid's velocity, and at the density that sends down as much as came up. At a fixed
% density the lid would leak at its ends, and the vortex would be 5% too weak.
#BeginMacro(LID_DENSITY)
((4 * #Macro(N) + #Macro(NE) + #Macro(NW)) * (1 / 6))
#EndMacro
#BeginMacro(ACROSS)
#Macro(LID_DENSITY) * (1 - 1.5 * #Macro(LID) * #Macro(LID))
#EndMacro
#BeginMacro(ALONG)
#Macro(LID_DENSITY) * (1 + 3 * #Macro(LID) * (#Macro(LID) + 1))
#EndMacro
#BeginMacro(AGAINST)
#Macro(LID_DENSITY) * (1 + 3 * #Macro(LID) * (#Macro(LID) - 1))
#EndMacro

[lid]
rule : { ~out := #Macro(ACROSS); ~n := #Macro(ACROSS); ~s := #Macro(ACROSS);
         ~e := #Macro(ALONG); ~ne := #Macro(ALONG); ~se := #Macro(ALONG);
         ~w := #Macro(AGAINST); ~nw := #Macro(AGAINST); ~sw := #Macro(AGAINST); } 1 { t }
