# Tests, and the checks that CI adds to them.

SUITES := kernel devs celldevs
TEST_PROGRAMS := $(addprefix $(BUILD)/test/,$(SUITES) stress capped)
EXAMPLES := $(addprefix $(BUILD)/examples/,airport stepped_host bluetooth split_host throttle_plugin.so atomic_plugin.so)
SANITIZE := -O1 -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -fno-omit-frame-pointer
SEEDS ?= 100000
test_objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out %/stress.c %/capped.c,$(call sources,test/$(1))))

$(BUILD)/obj/test/%.o: LAYER = -Itest -Ikernel -Icelldevs

$(BUILD)/test/kernel: $(call test_objects,kernel)
$(BUILD)/test/devs: $(call test_objects,devs)
$(BUILD)/test/celldevs: $(call test_objects,celldevs)
$(addprefix $(BUILD)/test/,$(SUITES)): $(BUILD)/obj/test/support/suites.o
$(BUILD)/test/stress: $(addprefix $(BUILD)/obj/test/kernel/,stress.o generated_model.o generated_trial.o)
$(BUILD)/test/capped: $(addprefix $(BUILD)/obj/test/kernel/,capped.o hog.o)

$(TEST_PROGRAMS): $(ARCHIVES)
	@mkdir -p $(@D)
	@echo LD $@
	@$(CC) $(CFLAGS) $(LDFLAGS) $(filter %.o,$^) $(ARCHIVES) $(ALLOCATOR) $(shell pkg-config --libs check) $(KERNEL_LIBS) -o $@

$(BUILD)/examples/%: LAYER = $(STRICT)
$(BUILD)/examples/%: apps/examples/%.c $(ARCHIVES)
	@mkdir -p $(@D)
	@echo CC $<
	@$(COMPILE) $(LDFLAGS) $^ $(ALLOCATOR) $(KERNEL_LIBS) -o $@

$(BUILD)/examples/%: apps/examples/%.cpp $(ARCHIVES)
	@mkdir -p $(@D)
	@echo CC $<
	@$(CXX) -std=c++17 -Wpedantic $(WARNINGS) $(MPI_CFLAGS) -DMPICH_SKIP_MPICXX -DOMPI_SKIP_MPICXX -I$(BUILD)/include $(CFLAGS) $(LDFLAGS) $^ $(ALLOCATOR) $(KERNEL_LIBS) -o $@

$(BUILD)/examples/%.so: apps/examples/%.c $(STAGED_HEADERS)
	@mkdir -p $(@D)
	@echo CC $<
	@$(COMPILE) -fPIC -shared $< -o $@

.PHONY: examples test run-tests sanitize stress lint format mutants
examples: $(EXAMPLES) ## the programs and plug-ins of apps/examples

test: ## the Check suites and end-to-end runs; installs what they need
	@scripts/dependencies install build test
	@$(MAKE) run-tests

run-tests: all $(TEST_PROGRAMS) $(EXAMPLES)
	@for suite in $(SUITES); do $(BUILD)/test/$$suite || exit 1; done
	WEFT_BUILD=$(abspath $(BUILD)) python3 -B -m unittest discover --start-directory test/apps $(TEST_FILTER)

# MPICH loads hwloc's PCI plug-in where that is installed. It leaks, and is unloaded before the report, so no
# suppression can name it.
sanitize: ## the same under AddressSanitizer and UBSan
	@scripts/dependencies install build test
	@WEFT_SANITIZED=1 HWLOC_COMPONENTS=-pci \
	    $(MAKE) run-tests BUILD=$(BUILD)/sanitize CFLAGS='$(SANITIZE)' ALLOCATOR=

stress: $(BUILD)/test/stress ## generated kernel models for SEEDS seeds
	$< 1 $(SEEDS) $(BUILD)/stress.checkpoint

mutants: ## break the kernel in several places, and see the tests catch each
	@scripts/mutants

lint: $(STAGED_HEADERS) ## formatting, linters and type checks
	@scripts/dependencies install lint
	@BUILD=$(BUILD) scripts/lint $(REQUIRED) $(MPI_CFLAGS)

format: ## apply clang-format
	find kernel devs celldevs coupling cdpp python apps bench test -name '*.[ch]' -o -name '*.cpp' | xargs clang-format -i
