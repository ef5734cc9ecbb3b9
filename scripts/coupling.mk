# libweft-coupling: the C files under coupling/, which are clients of the public headers. The command has them too.

COUPLING_HEADERS := $(wildcard coupling/weft_*.h coupling/*/weft_*.h)
COUPLING_STAGED := $(addprefix $(BUILD)/include/,$(notdir $(COUPLING_HEADERS)))
COUPLING_ARCHIVE := $(BUILD)/lib/libweft-coupling.a
COUPLING_SHARED := $(BUILD)/lib/libweft-coupling.so
COUPLING_USERS := $(COUPLING_ARCHIVE) $(COUPLING_SHARED) $(WEFT) $(BUILD)/test/fuzz/log

# FMI needs the headers of libzip and Expat. `make FMI=no` leaves it out even if they are there.
FMI ?= $(shell pkg-config --exists libzip expat && echo yes || echo no)
FMI := $(FMI)
FMI_ABSENT := $(BUILD)/obj/coupling/fmi/absent.o
FMI_PRESENT := $(filter-out $(FMI_ABSENT) %/add.o,$(filter $(BUILD)/obj/coupling/fmi/%,$(call objects,coupling)))
COUPLING_OBJECTS := $(filter-out $(if $(filter yes,$(FMI)),$(FMI_ABSENT),$(FMI_PRESENT)),$(call objects,coupling))

$(COUPLING_USERS): $(COUPLING_OBJECTS)
$(BUILD)/obj/coupling/%.o: LAYER = -Icoupling $(STRICT)
all: $(COUPLING_ARCHIVE) $(COUPLING_SHARED)

# Changing FMI must link again, though the objects that it now asks for may be older than the products.
$(BUILD)/obj/coupling/fmi/add.o: $(BUILD)/has-fmi
.PHONY: look-for-fmi
$(BUILD)/has-fmi: look-for-fmi | $(BUILD)/checked
	@echo $(FMI) | cmp -s - $@ || echo $(FMI) >$@

$(COUPLING_STAGED) &: $(COUPLING_HEADERS) | $(BUILD)/checked
	@cp $(COUPLING_HEADERS) $(BUILD)/include
$(call objects,apps/weft coupling): | $(COUPLING_STAGED)
all lint: $(COUPLING_STAGED)

$(COUPLING_ARCHIVE):
	@echo AR $@
	@rm -f $@ && $(AR) rcs $@ $^
	@$(if $(LTO),objcopy -R '.gnu.lto_*' -R '.gnu.debuglto_*' $@)

$(COUPLING_SHARED): $(SHARED)
	@echo LD $@
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(@F).$(ABI),--as-needed,-rpath,'$$ORIGIN' $^ -ldl -lm -o $@.$(VERSION)
	@ln -sf $(@F).$(VERSION) $@.$(ABI) && ln -sf $(@F).$(ABI) $@

run-tests: $(BUILD)/test/tank.so
$(BUILD)/test/tank.so: test/coupling/tank.c | $(BUILD)/checked
	@mkdir -p $(@D)
	@echo CC $<
	@$(COMPILE) -fPIC -shared $< -lm -o $@

.PHONY: install-coupling uninstall-coupling
install: install-coupling
install-coupling: all
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/include' $(COUPLING_HEADERS)
	install -D -m 644 -t '$(DESTDIR)$(LIBDIR)' $(COUPLING_ARCHIVE) $(COUPLING_SHARED).$(VERSION)
	cp -Pf $(COUPLING_SHARED) $(COUPLING_SHARED).$(ABI) '$(DESTDIR)$(LIBDIR)'
	install -d '$(DESTDIR)$(LIBDIR)/pkgconfig'
	@$(call write_pc,weft-coupling,FMI units and other simulators in Weft models,weft-celldevs = $(VERSION))

uninstall: uninstall-coupling
uninstall-coupling:
	rm -f $(foreach header,$(notdir $(COUPLING_HEADERS)),'$(DESTDIR)$(PREFIX)/include/$(header)') \
	    '$(DESTDIR)$(LIBDIR)/pkgconfig/weft-coupling.pc' \
	    $(foreach end,a so so.$(ABI) so.$(VERSION),'$(DESTDIR)$(LIBDIR)/libweft-coupling.$(end)')
