# The HLA module, which is all that needs C++ or an RTI. `make RTI=PREFIX` builds it against the IEEE 1516e RTI
# installed there, and the federated tests then run. The build remembers the prefix, until `make clean`.

RTI ?= $(shell cat $(BUILD)/rti-prefix 2>/dev/null || pkg-config --variable=prefix hla-rti1516e 2>/dev/null)
override RTI := $(abspath $(RTI))
RTI_INCLUDE ?= $(patsubst %/RTI/RTI1516.h,%,$(firstword $(wildcard $(RTI)/include/RTI/RTI1516.h $(RTI)/include/*/RTI/RTI1516.h)))
RTI_LIBDIR ?= $(dir $(firstword $(wildcard $(RTI)/lib*/librti1516e*.so $(RTI)/lib/*/librti1516e*.so)))
RTI_LIBS ?= -lrti1516e -lfedtime1516e
lint: export RTI_INCLUDE := $(RTI_INCLUDE)
HLA_MODULE := $(BUILD)/lib/libweft-hla.so

# The standard's headers have exception specifications, which C++17 dropped.
RTI_COMPILE = $(CXX) -std=c++14 $(WARNINGS) -Icoupling -isystem $(RTI_INCLUDE) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS)
RTI_LINK = -L$(RTI_LIBDIR) -Wl,-rpath,$(RTI_LIBDIR),--no-as-needed $(RTI_LIBS)

.PHONY: look-for-rti install-hla uninstall-hla
$(BUILD)/rti-prefix: look-for-rti | $(BUILD)/checked
	@test -n '$(RTI_INCLUDE)' -a -n '$(RTI_LIBDIR)' || \
	    { echo 'RTI=$(RTI) has no RTI/RTI1516.h or no librti1516e; set RTI_INCLUDE and RTI_LIBDIR' >&2; exit 1; }
	@echo '$(RTI)' | cmp -s - $@ || echo '$(RTI)' >$@

$(HLA_MODULE): coupling/hla/rti.cpp coupling/hla/rti.h $(BUILD)/rti-prefix
	@echo CC $<
	@$(RTI_COMPILE) -fPIC -fvisibility=hidden -shared $< $(RTI_LINK) -o $@

$(BUILD)/examples/rti_peer: apps/examples/rti_peer.cpp $(BUILD)/rti-prefix
	@mkdir -p $(@D)
	@echo CC $<
	@$(RTI_COMPILE) $< $(RTI_LINK) -o $@

examples run-tests: $(BUILD)/examples/entity_transfer.so

ifneq ($(RTI),)
all: $(HLA_MODULE)
examples run-tests: $(BUILD)/examples/rti_peer
install: install-hla
endif

install-hla: all
	install -D -m 644 -t '$(DESTDIR)$(LIBDIR)' $(HLA_MODULE)

uninstall: uninstall-hla
uninstall-hla:
	rm -f '$(DESTDIR)$(LIBDIR)/$(notdir $(HLA_MODULE))' $(foreach model,$(notdir $(TRANSFER_MODELS)),'$(TRANSFER_FOLDER)/$(model)')
	@rmdir '$(TRANSFER_FOLDER)' 2>/dev/null || true

TRANSFER_MODELS := $(wildcard apps/models/transfer/*.ma)
TRANSFER_FOLDER = $(DESTDIR)$(PREFIX)/share/weft/models/transfer

.PHONY: install-transfer test-phases ring
install: install-transfer
install-transfer:
	install -D -m 644 -t '$(TRANSFER_FOLDER)' $(TRANSFER_MODELS)

$(BUILD)/examples/entity_transfer.so $(call objects,test/phases): | $(COUPLING_STAGED)
$(BUILD)/test/phases: $(call objects,test/phases) $(BUILD)/obj/test/support/suites.o $(COUPLING_ARCHIVE) $(ARCHIVES)
	@echo LD $@
	@mkdir -p $(@D) && $(CC) $(CFLAGS) $(LDFLAGS) $^ $(shell pkg-config --libs check) $(KERNEL_LIBS) -o $@

run-tests: test-phases
test-phases: $(BUILD)/test/phases
	@$<

ring: $(WEFT) $(HLA_MODULE) ## rings of federates with full, half and no lookahead; needs RTI= of an OpenRTI
	@python3 -B bench/ring.py $(WEFT) $(RTI)/bin/rtinode
