# Fuzzing the readers. test/fuzz/fuzz.h says how the parts fit together.

FUZZ_TARGETS ?= model rule event log checkpoint raster
FUZZ_SECONDS ?= 60
FUZZ_PROGRAMS := $(addprefix $(BUILD)/test/fuzz/,model rule event log checkpoint raster)
FUZZ_DRIVER ?= replay
FUZZ_WORK := $(BUILD)/fuzz

$(BUILD)/obj/test/fuzz/%.o: LAYER = -Ikernel -Iapps/weft

$(BUILD)/test/fuzz/log: $(filter-out %/main.o,$(call objects,apps/weft))
$(BUILD)/test/fuzz/raster: APP_LIBS += -lz

# The readers reach files only through the wrapped calls, which scratch.c keeps inside its folder.
$(FUZZ_PROGRAMS): $(BUILD)/test/fuzz/%: $(addprefix $(BUILD)/obj/test/fuzz/,%.o scratch.o trial.o $(FUZZ_DRIVER).o) $(ARCHIVES)
	@mkdir -p $(@D)
	@echo LD $@
	@$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--wrap=open,--wrap=access,--wrap=opendir $(filter %.o,$^) $(ARCHIVES) $(APP_LIBS) $(KERNEL_LIBS) -o $@

run-tests: $(FUZZ_PROGRAMS)

# Unlike gcc, clang does not define the macro that turns the memory pools off.
.PHONY: fuzz
fuzz: ## fuzz each reader in FUZZ_TARGETS for FUZZ_SECONDS
	@scripts/dependencies install build fuzz
	@$(MAKE) $(addprefix $(FUZZ_WORK)/test/fuzz/,$(FUZZ_TARGETS)) BUILD=$(FUZZ_WORK) CC=clang FUZZ_DRIVER=libfuzzer \
	    CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link -D__SANITIZE_ADDRESS__' LDFLAGS=-fsanitize=fuzzer
	@for target in $(FUZZ_TARGETS); do \
	    corpus=$(FUZZ_WORK)/corpus/$$target; \
	    mkdir -p $$corpus $(FUZZ_WORK)/scratch $(FUZZ_WORK)/faults; \
	    echo FUZZ $$target; \
	    TMPDIR=$(abspath $(FUZZ_WORK))/scratch WEFT_FUZZ_CORPUS=$$corpus $(FUZZ_WORK)/test/fuzz/$$target \
	        -max_total_time=$(FUZZ_SECONDS) -timeout=30 -max_len=8192 -verbosity=0 -print_funcs=0 -print_final_stats=1 \
	        -dict=test/fuzz/words.dict -artifact_prefix=$(FUZZ_WORK)/faults/$$target- \
	        $$corpus $$(ls -d test/fuzz/*/$$target 2>/dev/null) || exit 1; \
	done
