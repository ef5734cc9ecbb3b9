# Installing and packaging.

LIBDIR ?= $(PREFIX)/lib
LIBRARIES := weft weft-devs weft-celldevs
MODEL_FILES := $(wildcard apps/models/*.*)
EXAMPLE_SOURCES := $(wildcard apps/examples/*)
# Folders that go under share/weft as they are.
SHARED_FOLDERS := octave apps/argesim
INSTALLED := $(PREFIX)/bin/weft $(PREFIX)/share/man/man1/weft.1 \
    $(addprefix $(PREFIX)/include/,$(notdir $(PUBLIC_HEADERS))) \
    $(foreach name,$(LIBRARIES),$(addprefix $(LIBDIR)/,lib$(name).a lib$(name).so lib$(name).so.$(ABI) \
        lib$(name).so.$(VERSION) pkgconfig/$(name).pc)) \
    $(patsubst apps/%,$(PREFIX)/share/weft/%,$(MODEL_FILES) $(EXAMPLE_SOURCES))

# The loader searches /usr/lib unasked. Anywhere else, programs are told where the libraries are.
RUN_PATH = $(if $(filter /usr/lib%,$(LIBDIR)),,-Wl$(comma)-rpath$(comma)$${libdir})
# Arguments: name, description, what it requires, flags for every link, flags for a static one.
write_pc = printf '%s\n' 'prefix=$(PREFIX)' 'libdir=$(patsubst $(PREFIX)/%,$${prefix}/%,$(LIBDIR))' \
    'includedir=$${prefix}/include' '' 'Name: $(1)' 'Description: $(2)' 'Version: $(VERSION)' 'Requires: $(3)' \
    'Cflags: -I$${includedir}' 'Libs: -L$${libdir} -l$(1) $(4)' 'Libs.private: $(5)' \
    >'$(DESTDIR)$(LIBDIR)/pkgconfig/$(1).pc'

$(BUILD)/weft.1: $(WEFT) scripts/man-page
	@scripts/man-page $(WEFT) >$@

.PHONY: install uninstall deb
install: all $(BUILD)/weft.1 ## under DESTDIR and PREFIX
	install -D -m 755 -t '$(DESTDIR)$(PREFIX)/bin' $(WEFT)
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/man/man1' $(BUILD)/weft.1
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/include' $(PUBLIC_HEADERS)
	install -D -m 644 -t '$(DESTDIR)$(LIBDIR)' $(ARCHIVES) $(SHARED:=.$(VERSION))
	cp -Pf $(SHARED) $(SHARED:=.$(ABI)) '$(DESTDIR)$(LIBDIR)'
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/weft/models' $(MODEL_FILES)
	chmod 755 '$(DESTDIR)$(PREFIX)/share/weft/models/generate.py'
	install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/weft/examples' $(EXAMPLE_SOURCES)
	cp -R --preserve=mode $(SHARED_FOLDERS) '$(DESTDIR)$(PREFIX)/share/weft'
	install -d '$(DESTDIR)$(LIBDIR)/pkgconfig'
	@$(call write_pc,weft,Time Warp simulation kernel,,$(RUN_PATH) -lm,$(KERNEL_LIBS))
	@$(call write_pc,weft-devs,Parallel DEVS on the Weft kernel,weft = $(VERSION))
	@$(call write_pc,weft-celldevs,Cell-DEVS and the CD++ model language on the Weft kernel,weft-devs = $(VERSION))

uninstall: ## remove what install put there
	rm -f $(foreach file,$(INSTALLED),'$(DESTDIR)$(file)')
	rm -rf $(foreach folder,$(notdir $(SHARED_FOLDERS)),'$(DESTDIR)$(PREFIX)/share/weft/$(folder)')
	@for folder in weft/models weft/examples weft; do \
	    rmdir '$(DESTDIR)$(PREFIX)/share/'$$folder 2>/dev/null || true; \
	done

deb: all $(BUILD)/weft.1 ## a Debian package, in build/
	@rm -rf $(BUILD)/deb
	@$(MAKE) -s install DESTDIR=$(abspath $(BUILD))/deb/debian/weft PREFIX=/usr \
	    PYTHONDIR=/usr/lib/python3/dist-packages \
	    LIBDIR=/usr/lib/$$(dpkg-architecture -qDEB_HOST_MULTIARCH)
	@scripts/package $(BUILD)/deb $(VERSION) $(BUILD)
