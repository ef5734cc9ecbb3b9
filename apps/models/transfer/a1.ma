% SISO's entity transfer A.1: an entity leaves one model, and reaches another no earlier.
% Run it whole, or as the federates `--top maker` and `--top packer`. It needs entity_transfer.so.
[top]
components : maker packer
out : part packed
link : part@maker part@packer
link : part@maker part
link : packed@packer packed

[maker]
components : orders@Generator lathe@Workstation
out : part
link : out@orders in@lathe
link : out@lathe part

[packer]
components : bench@Workstation
in : part
out : packed
link : part in@bench
link : out@bench packed

[orders]
distribution : constant
value : 0.010
initial : 1

[lathe]
service : 7

[bench]
service : 12
