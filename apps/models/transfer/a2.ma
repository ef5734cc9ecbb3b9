% SISO's entity transfer A.2: the receiver has two places. While they are taken the lathe keeps its part and blocks,
% and the rest of the maker, its orders and its drill, runs on. A freed place is filled with no delay.
% Run it whole, or as the federates `--top maker` and `--top packer`. It needs entity_transfer.so.
[top]
components : maker packer
out : part drilled space packed
link : part@maker part@packer
link : space@packer space@maker
link : part@maker part
link : drilled@maker drilled
link : space@packer space
link : packed@packer packed

[maker]
components : orders@Generator drill@Workstation lathe@Workstation
in : space
out : part drilled
link : out@orders in@drill
link : out@drill in@lathe
link : out@drill drilled
link : space space@lathe
link : out@lathe part

[packer]
components : bench@Workstation
in : part
out : space packed
link : part in@bench
link : space@bench space
link : out@bench packed

[orders]
distribution : constant
value : 0.010
initial : 1

[drill]
service : 2

[lathe]
service : 5
blocks : 1

[bench]
service : 30
capacity : 2
