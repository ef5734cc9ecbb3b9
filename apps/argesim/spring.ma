% ARGESIM CP2, case 1: a damped mass on a spring, m x'' + d x' + k x = 0, with d drawn from the seed.
% One cell takes a classical Runge-Kutta step every 10 ms, and its position comes out on the port x.

#BeginMacro(MASS)
450
#EndMacro
#BeginMacro(STIFFNESS)
9000
#EndMacro
#BeginMacro(DAMPING)
uniform(800, 1200)
#EndMacro

% The acceleration and velocity at each of the four stages.
#BeginMacro(A1)
(-($d * $v + #Macro(STIFFNESS) * (0,0)) / #Macro(MASS))
#EndMacro
#BeginMacro(V2)
($v + 0.005 * #Macro(A1))
#EndMacro
#BeginMacro(A2)
(-($d * #Macro(V2) + #Macro(STIFFNESS) * ((0,0) + 0.005 * $v)) / #Macro(MASS))
#EndMacro
#BeginMacro(V3)
($v + 0.005 * #Macro(A2))
#EndMacro
#BeginMacro(A3)
(-($d * #Macro(V3) + #Macro(STIFFNESS) * ((0,0) + 0.005 * #Macro(V2))) / #Macro(MASS))
#EndMacro
#BeginMacro(V4)
($v + 0.01 * #Macro(A3))
#EndMacro
#BeginMacro(A4)
(-($d * #Macro(V4) + #Macro(STIFFNESS) * ((0,0) + 0.01 * #Macro(V3))) / #Macro(MASS))
#EndMacro

[top]
components : spring
out : x
link : out@spring x

[spring]
type : cell
dim : (1,1)
delay : transport
border : nowrapped
neighbors : (0,0)
out : out
link : out@spring(0,0) out
statevariables : d v dx
statevalues : ? 0.1 0
initialvalue : 0
localtransition : motion

[motion]
rule : { (0,0) + $dx }
       { $d := if(isundefined($d), #Macro(DAMPING), $d);
         $dx := 0.01 / 6 * ($v + 2 * #Macro(V2) + 2 * #Macro(V3) + #Macro(V4));
         $v := $v + 0.01 / 6 * (#Macro(A1) + 2 * #Macro(A2) + 2 * #Macro(A3) + #Macro(A4)); } 10 { t }
