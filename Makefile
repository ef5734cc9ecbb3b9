# `make` builds the command and the libraries under build/. `make help` lists the other targets.

VERSION := $(shell sed -n 's/^.define WEFT_VERSION "\(.*\)"/\1/p' kernel/weft*.h)
ABI := 0
BUILD ?= build
PREFIX ?= /usr/local
ifeq ($(origin CFLAGS),undefined)
CFLAGS := -O3 -g
# The command is optimised across the layers. The libraries keep plain code, which any linker can read.
LTO ?= $(if $(findstring Free Software,$(shell $(CC) --version 2>/dev/null)),-flto=auto -ffat-lto-objects)
endif
override LDFLAGS += -fno-lto
JOBS ?= $(shell nproc)
MAKEFLAGS += --no-print-directory $(if $(filter 0,$(MAKELEVEL)),-j$(JOBS))

WARNINGS := -Wall -Wextra -Wno-missing-field-initializers $(if $(CI),-Werror)
STRICT := -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla -Wundef -Wwrite-strings
# Results must be the same on every machine, so a multiplication and an addition are never fused.
REQUIRED := -std=gnu11 -D_GNU_SOURCE -ffp-contract=off -fno-math-errno
# MPI is mpich or openmpi. Where pkg-config does not know it, give MPI_CFLAGS and MPI_LIBS too.
export MPI := mpich
MPI_PACKAGE := $(or $(if $(filter openmpi,$(MPI)),ompi-c,$(filter mpich,$(MPI))),$(error MPI must be mpich or openmpi))
MPI_CFLAGS = $(patsubst -I%,-isystem %,$(shell pkg-config --cflags-only-I $(MPI_PACKAGE)))
# MPICH also lists the libraries that it needs itself, which may have no development files. Only its paths are kept.
comma := ,
MPICH_LIBS = $(filter -L% -Wl$(comma)-rpath%,$(shell pkg-config --libs mpich)) -lmpich
MPI_LIBS = $(if $(filter mpich,$(MPI)),$(MPICH_LIBS),$(shell pkg-config --libs ompi-c))
KERNEL_LIBS = $(MPI_LIBS) -ldl -lm
APP_LIBS := -ljansson -lpng -lgif -pthread
# Only executables get jemalloc: in a library it would replace the host's malloc.
ALLOCATOR ?= -Wl,--push-state,--no-as-needed -ljemalloc -Wl,--pop-state

# A layer sees its own folders, and of the layers below only their public headers.
PUBLIC_HEADERS := $(wildcard kernel/weft*.h devs/weft*.h celldevs/weft*.h)
STAGED_HEADERS := $(addprefix $(BUILD)/include/,$(notdir $(PUBLIC_HEADERS)))
sources = $(sort $(shell find $(1) -name '*.c'))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(call sources,$(1)))
ARCHIVES := $(addprefix $(BUILD)/lib/lib,weft-celldevs.a weft-devs.a weft.a)
SHARED := $(ARCHIVES:.a=.so)
WEFT := $(BUILD)/bin/weft

.PHONY: all help clean
.DELETE_ON_ERROR:
.SECONDARY:
all: $(WEFT) $(ARCHIVES) $(SHARED) ## the command and the libraries

help: ## this list
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1\t\2/p' Makefile scripts/*.mk | expand -t 12

clean: ## remove build/
	rm -rf $(BUILD)

$(BUILD)/checked:
	@CC='$(CC)' scripts/dependencies check build
	@mkdir -p $(BUILD)/include $(BUILD)/lib $(BUILD)/bin && touch $@

# Names the MPI of the latest build, so that choosing the other compiles the kernel again.
ifneq ($(MPI),$(file <$(BUILD)/mpi))
.PHONY: $(BUILD)/mpi
endif
$(BUILD)/mpi: | $(BUILD)/checked
	@echo '#include <mpi.h>' | $(CC) $(MPI_CFLAGS) -E - >/dev/null || { echo 'Weft cannot find $(MPI): install' \
	    'lib$(MPI)-dev, or set PKG_CONFIG_PATH, or MPI_CFLAGS and MPI_LIBS' >&2; exit 1; }
	@echo $(MPI) >$@
$(call objects,kernel): $(BUILD)/mpi

$(STAGED_HEADERS) &: $(PUBLIC_HEADERS) | $(BUILD)/checked
	@cp $(PUBLIC_HEADERS) $(BUILD)/include

$(BUILD)/obj/kernel/%.o: LAYER = -Ikernel $(MPI_CFLAGS) $(STRICT)
$(BUILD)/obj/devs/%.o: LAYER = -Idevs $(STRICT)
$(BUILD)/obj/celldevs/%.o: LAYER = -Icelldevs $(STRICT)
$(BUILD)/obj/apps/%.o: LAYER = -Iapps/weft $(STRICT)
$(BUILD)/obj/%_avx2.o: TARGET = $(if $(filter x86_64-%,$(shell $(CC) -dumpmachine)),-mavx2 -mbmi2)
$(BUILD)/obj/apps/weft/draw/page.o: apps/weft/draw/viewer.html apps/weft/draw/viewer.js

COMPILE = $(CC) $(REQUIRED) $(WARNINGS) $(LAYER) -I$(BUILD)/include $(TARGET) $(CPPFLAGS) $(CFLAGS)

$(BUILD)/obj/%.o: %.c Makefile | $(STAGED_HEADERS)
	@mkdir -p $(@D)
	@echo CC $<
	@$(COMPILE) $(if $(filter test/%,$<),,$(LTO)) -fPIC -fvisibility=hidden -fno-semantic-interposition -MMD -MP -c $< -o $@

$(BUILD)/lib/libweft.a $(BUILD)/lib/libweft.so: $(call objects,kernel)
$(BUILD)/lib/libweft-devs.a $(BUILD)/lib/libweft-devs.so: $(call objects,devs)
$(BUILD)/lib/libweft-celldevs.a $(BUILD)/lib/libweft-celldevs.so: $(call objects,celldevs)
$(BUILD)/lib/libweft-devs.so: $(BUILD)/lib/libweft.so
$(BUILD)/lib/libweft-celldevs.so: $(BUILD)/lib/libweft-devs.so $(BUILD)/lib/libweft.so

$(ARCHIVES):
	@echo AR $@
	@rm -f $@ && $(AR) rcs $@ $^
	@$(if $(LTO),objcopy -R '.gnu.lto_*' -R '.gnu.debuglto_*' $@)

$(SHARED):
	@echo LD $@
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(@F).$(ABI),--as-needed,-rpath,'$$ORIGIN' $^ $(KERNEL_LIBS) -o $@.$(VERSION)
	@ln -sf $(@F).$(VERSION) $@.$(ABI) && ln -sf $(@F).$(ABI) $@

# The whole API is linked in and exported, for plug-ins to call.
$(WEFT): $(call objects,apps/weft celldevs devs kernel)
	@echo LD $@
	@$(CC) $(REQUIRED) $(CFLAGS) $(filter-out -fno-lto,$(LDFLAGS)) $(LTO) -rdynamic $^ $(ALLOCATOR) $(APP_LIBS) $(KERNEL_LIBS) -o $@

include $(wildcard scripts/*.mk)
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
