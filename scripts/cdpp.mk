# CD++ atomics in C++: the headers and runtime that `weft build` compiles a project against.

PUBLIC_HEADERS += $(filter-out $(PUBLIC_HEADERS),celldevs/weft_makers.h)
$(STAGED_HEADERS): celldevs/weft_makers.h
