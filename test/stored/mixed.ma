% With --tile 40, pending outputs are stored as codes in one space, and as octets and edges in the other.
[top]
components : states levels

[states]
type : cell
dim : (6,80)
delay : inertial
border : nowrapped
neighbors : (0,-1) (0,0) (1,0)
initialvalue : 0
localtransition : hop

[hop]
rule : { randint(5) } 100 { (0,0) = 0 or isundefined((0,-1)) }
rule : { (0,-1) } 250 { (0,-1) > (1,0) }
rule : { (0,0) - 1 } 100 { t }

[levels]
type : cell
dim : (44,24)
delay : transport
border : wrapped
neighbors : (0,-1) (0,0) (1,0)
initialvalue : 1
localtransition : rise

[rise]
rule : { ((0,-1) + (0,0) + (1,0)) / 3 + cellpos(0) + 1 } 100 { t }
