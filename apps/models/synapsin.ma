% Synapsins walk at random, bind beside a vesicle, and let go again. 1 is a vesicle, 2 a bound synapsin,
% and 3 to 6 a free one about to step down, left, up or right. The port `tick` changes at every step of a
% synapsin, to wake it even when nothing near it has moved.
#BeginMacro(BIND)
0.9
#EndMacro
#BeginMacro(RELEASE)
0.1
#EndMacro
#BeginMacro(WANDER)
3 + trunc(4 * random)
#EndMacro
#BeginMacro(SETTLE)
if(((-1,0) = 1 or (0,1) = 1 or (1,0) = 1 or (0,-1) = 1) and random < #Macro(BIND), 2, #Macro(WANDER))
#EndMacro
#BeginMacro(TICK)
~tick := -1 - (0,0)~tick;
#EndMacro

[top]
components : synapsin

[synapsin]
type : cell
dim : (26,22)
delay : transport
border : wrapped
neighbors : (-2,0) (-1,-1) (-1,0) (-1,1) (0,-1) (0,0) (0,1) (0,2) (1,0) (1,1)
defaultDelayTime : 100
initialvalue : 0
localtransition : synapsin-rules
neighborports : tick
initialrowvalue : 0 0040100000300000000000
initialrowvalue : 1 0115005000006140001005
initialrowvalue : 2 1034636660010500000040
initialrowvalue : 3 1134000005416500005030
initialrowvalue : 4 0100010000100000000000
initialrowvalue : 5 0630100100011101010610
initialrowvalue : 6 4010001000100000000100
initialrowvalue : 7 0030000100000100001610
initialrowvalue : 8 0604000000100055600010
initialrowvalue : 9 1001100100030004000003
initialrowvalue : 10 0000503011000005010001
initialrowvalue : 11 0001000001000011000031
initialrowvalue : 12 0010045010000000014053
initialrowvalue : 13 6300036006400001030000
initialrowvalue : 14 0110551500040001040010
initialrowvalue : 15 0061000110101160000050
initialrowvalue : 16 1000000000001010000000
initialrowvalue : 17 0000516043004500011110
initialrowvalue : 18 0300000406106305100060
initialrowvalue : 19 1150051005401010000413
initialrowvalue : 20 6600000000100000100011
initialrowvalue : 21 4001006101300316010004
initialrowvalue : 22 0000100400000000000001
initialrowvalue : 23 0001010100040600001300
initialrowvalue : 24 0000305310056000101111
initialrowvalue : 25 0165010000100000000001

[synapsin-rules]
rule : { ~out := if(random < #Macro(RELEASE), #Macro(WANDER), 2); #Macro(TICK) } 100 { (0,0) = 2 }
% An empty cell takes one of those who face it: the one above first, then right, below and left.
rule : { #Macro(SETTLE) } 100 { (0,0) = 0 and ((-1,0) = 3 or (0,1) = 4 or (1,0) = 5 or (0,-1) = 6) }
rule : 0 100 { (0,0) = 3 and (1,0) = 0 }
rule : 0 100 { (0,0) = 4 and (0,-1) = 0 and (-1,-1) != 3 }
rule : 0 100 { (0,0) = 5 and (-1,0) = 0 and (-2,0) != 3 and (-1,1) != 4 }
rule : 0 100 { (0,0) = 6 and (0,1) = 0 and (-1,1) != 3 and (0,2) != 4 and (1,1) != 5 }
rule : { ~out := #Macro(SETTLE); #Macro(TICK) } 100 { (0,0) > 2 }
rule : { (0,0) } 100 { t }
