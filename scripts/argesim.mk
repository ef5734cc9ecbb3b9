# The ARGESIM CP2 benchmark, and the cost of running from Python.

# Unfused, it gives the models' results to the last bit.
$(BUILD)/bench/argesim: bench/argesim.c
	@mkdir -p $(@D)
	@echo CC $<
	@$(CC) -std=gnu11 $(WARNINGS) $(STRICT) -O3 -march=native -ffp-contract=off $< -o $@

run-tests: $(BUILD)/bench/argesim

WITH_PACKAGE = MPIEXEC=$(MPIEXEC) PYTHONPATH=$(abspath $(BUILD))/python $(PYTHON) -B

.PHONY: argesim bench-python
argesim: $(WEFT) python $(BUILD)/bench/argesim ## times of the ARGESIM cases, the cavity for ITERATIONS
	@$(WITH_PACKAGE) bench/argesim.py $(WEFT) $(BUILD)/bench/argesim $(or $(ITERATIONS),3500) $(or $(REPEATS),3)

bench-python: $(WEFT) python ## runs from Python beside the command's
	@$(WITH_PACKAGE) bench/package.py $(WEFT) $(or $(REPEATS),5)
