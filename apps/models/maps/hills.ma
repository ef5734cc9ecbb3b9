% A fire over hills, with three fuels and a wind. The rates show the method, and are not for forecasts.
% A cell's value is its ground (1 grass, 2 shrub, 3 timber, 4 water, 5 road), or once it has caught, 100 plus the
% minute. The port `caught` has that minute alone, and is ? until then.

% In metres a second, and in degrees clockwise from north.
#BeginMacro(WIND)
4
#EndMacro
#BeginMacro(WIND_FROM)
250
#EndMacro

% Metres a minute through this cell, on the level and in still air.
#BeginMacro(RATE)
if((0,0) = 1, 6, if((0,0) = 2, 3.5, 1.5))
#EndMacro

% A fire runs faster with the wind and uphill, by the exponential of each.
#BeginMacro(EASTWARD)
(-0.25 * #Macro(WIND) * sin(degtorad(#Macro(WIND_FROM))))
#EndMacro
#BeginMacro(NORTHWARD)
(-0.25 * #Macro(WIND) * cos(degtorad(#Macro(WIND_FROM))))
#EndMacro

% The minute at which the fire first gets here from a neighbour. Cells are 30 m across.
#BeginMacro(ARRIVAL)
min(if((-1,-1)~caught = ?, inf, (-1,-1)~caught + 42.43 / #Macro(RATE)
    / exp(0.707 * (- #Macro(NORTHWARD) + #Macro(EASTWARD)) + 3 * ((0,0)~height - (-1,-1)~height) / 42.43)),
min(if((-1,0)~caught = ?, inf, (-1,0)~caught + 30 / #Macro(RATE)
    / exp(- #Macro(NORTHWARD) + 3 * ((0,0)~height - (-1,0)~height) / 30)),
min(if((-1,1)~caught = ?, inf, (-1,1)~caught + 42.43 / #Macro(RATE)
    / exp(0.707 * (- #Macro(NORTHWARD) - #Macro(EASTWARD)) + 3 * ((0,0)~height - (-1,1)~height) / 42.43)),
min(if((0,-1)~caught = ?, inf, (0,-1)~caught + 30 / #Macro(RATE)
    / exp(#Macro(EASTWARD) + 3 * ((0,0)~height - (0,-1)~height) / 30)),
min(if((0,1)~caught = ?, inf, (0,1)~caught + 30 / #Macro(RATE)
    / exp(- #Macro(EASTWARD) + 3 * ((0,0)~height - (0,1)~height) / 30)),
min(if((1,-1)~caught = ?, inf, (1,-1)~caught + 42.43 / #Macro(RATE)
    / exp(0.707 * (#Macro(NORTHWARD) + #Macro(EASTWARD)) + 3 * ((0,0)~height - (1,-1)~height) / 42.43)),
min(if((1,0)~caught = ?, inf, (1,0)~caught + 30 / #Macro(RATE)
    / exp(#Macro(NORTHWARD) + 3 * ((0,0)~height - (1,0)~height) / 30)),
if((1,1)~caught = ?, inf, (1,1)~caught + 42.43 / #Macro(RATE)
    / exp(0.707 * (#Macro(NORTHWARD) - #Macro(EASTWARD)) + 3 * ((0,0)~height - (1,1)~height) / 42.43)))))))))
#EndMacro

[top]
components : hills

[hills]
type : cell
dim : (130,190)
delay : inertial
border : nowrapped
neighbors : (-1,-1) (-1,0) (-1,1) (0,-1) (0,0) (0,1) (1,-1) (1,0) (1,1)
neighborports : height caught
initialvalue : ?
initialRaster : hills-height.asc height
initialRaster : hills-fuel.asc out
initialCellsValue : hills.val
localtransition : spread

% When a better-placed neighbour catches, the inertial delay drops the later ignition.
[spread]
rule : { 100 } 0 { (0,0) <= 3 and (0,0)~caught = 0 }
rule : { ~out := 100 + #Macro(ARRIVAL); ~caught := #Macro(ARRIVAL); } { max(#Macro(ARRIVAL) * 60000 - time, 1) }
       { (0,0) <= 3 and statecount(?, ~caught) < 9 }
rule : { (0,0) } 0 { t }
