% SISO's entity transfer A.3: entities that arrive together from several models queue by priority. Here the urgent
% ones go first, though their model comes second.
% Run it whole, or as the federates `--top routine`, `--top urgent` and `--top packer`. It needs entity_transfer.so.
[top]
components : routine urgent packer
out : plain rush packed
link : plain@routine plain@packer
link : rush@urgent rush@packer
link : plain@routine plain
link : rush@urgent rush
link : packed@packer packed

[routine]
components : orders@Generator lathe@Workstation
out : plain
link : out@orders in@lathe
link : out@lathe plain

[urgent]
components : calls@Generator press@Workstation
out : rush
link : out@calls in@press
link : out@press rush

[packer]
components : bench@Workstation
in : plain rush
out : packed
link : rush in@bench
link : plain in2@bench
link : out@bench packed

[orders]
distribution : constant
value : 0.020
initial : 1

[calls]
distribution : constant
value : 0.030
initial : 101

[lathe]
service : 5

[press]
service : 5

[bench]
service : 8
