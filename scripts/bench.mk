# Runs to look at, and runs to time.

# Debian's plain mpiexec may be Open MPI's.
MPIEXEC ?= $(firstword $(shell command -v mpiexec.mpich) mpiexec)
BENCH = MPIEXEC=$(MPIEXEC) python3 -B

$(BUILD)/bench/baseline: bench/baseline.c
	@mkdir -p $(@D)
	@echo CC $<
	@$(CC) -std=gnu11 $(WARNINGS) $(STRICT) -O3 -march=native $< -lm -o $@

$(BUILD)/bench/cliffs: bench/cliffs.c $(BUILD)/lib/libweft.a
	@mkdir -p $(@D)
	@echo CC $<
	@$(COMPILE) $(STRICT) $(LDFLAGS) $^ $(ALLOCATOR) $(KERNEL_LIBS) -o $@

.PHONY: cliffs demo bench study scaling
demo: ## the fire on two ranks, with a picture; installs what it needs
	@scripts/dependencies install build
	@$(MAKE) $(WEFT)
	@mkdir -p $(BUILD)/demo
	MPIEXEC_TIMEOUT=300 $(MPIEXEC) -n 2 $(WEFT) run apps/models/fire.ma --log $(BUILD)/demo/fire.log
	@$(WEFT) draw apps/models/fire.ma --log $(BUILD)/demo/fire.log --palette apps/models/fire.pal --show \
	    $(foreach kind,png gif html,--output $(BUILD)/demo/fire.$(kind))
	@echo "To watch it spread, open $(abspath $(BUILD))/demo/fire.html"

BASELINE ?= $(BUILD)/bench/baseline
bench: $(WEFT) $(BASELINE) ## speed against a bare loop, and beside ROSS=, ROOTSIM=, CDPP= or CADMIUM=
	@$(BENCH) bench/speed.py $(WEFT) $(BASELINE) $(if $(ONLY),--only '$(ONLY)') $(if $(REPEATS),--repeats $(REPEATS)) \
	    $(if $(ROSS),--ross $(ROSS)) $(if $(ROOTSIM),--root-sim $(ROOTSIM)) $(if $(CDPP),--cdpp $(CDPP)) \
	    $(if $(CADMIUM),--cadmium $(CADMIUM))

cliffs: $(BUILD)/bench/cliffs ## flag shapes of model whose cost for an event grows with size
	@$<

study: $(WEFT) ## conservative against optimistic, LRFM, GRFM and Filter, on four cell models
	@$(BENCH) bench/study.py $(WEFT) $(BUILD)/study $(or $(REPEATS),5)

scaling: $(WEFT) ## modelled speed-up to 1,024 virtual ranks, as build/scaling.svg
	@$(BENCH) bench/scaling.py $(WEFT) $(BUILD)/scaling.svg
