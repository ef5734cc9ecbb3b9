% Uses everything that a checkpoint has to carry: both delays, ports, variables, tuples, draws, a quantum's
% history, queued jobs and events still to come. Stored checkpoints belong to this text, so it never changes.
[top]
components : pond echo source@Generator line@Queue worker@CPU meter@Transducer
in : drop
out : level done rate
link : out@source in@line
link : out@source arrived@meter
link : out@line in@worker
link : out@worker done@line
link : out@worker solved@meter
link : out@worker stone@pond
link : drop stone@pond
link : shore@pond sound@echo
link : far@echo level
link : out@worker done
link : throughput@meter rate

[source]
distribution : exponential
mean : 0.2

[line]
preparation : 00:00:00:020

[worker]
distribution : normal
mean : 0.25
deviation : 0.05

[meter]
frecuence : 00:00:01:000
timeUnit : 00:00:01:000

[pond]
type : cell
dim : (6,7)
delay : transport
border : wrapped
defaultDelayTime : 10
neighbors : (-1,0) (0,-1) (0,0) (0,1) (1,0)
neighborports : age
statevariables : visits
statevalues : 0
in : stone
out : shore
link : stone in@pond(2,3)
link : out@pond(5,6) shore
localtransition : ripple

[ripple]
rule : { ~out := remainder((-1,0) + (0,1) + randint(2), 5); ~age := $visits; } { $visits := $visits + 1; }
       { 150 + 50 * cellpos(0) } { remainder(time, 50) = 0 }
rule : { (0,0) } 100 { t }

[echo]
type : cell
dim : (5)
delay : inertial
border : nowrapped
defaultDelayTime : 5
neighbors : (-1) (0)
in : sound
out : far
link : sound in@echo(0)
link : out@echo(4) far
zone : pass { (1)..(4) }

[pass]
rule : { [(-1)!1, time] } 30 { t }
