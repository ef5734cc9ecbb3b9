# The Python package, in build/python. It uses ctypes, so building it needs no Python and it suits any version.

PACKAGE := $(BUILD)/python/weft
PACKAGE_LIBRARY := $(PACKAGE)/libweft-python.so
PACKAGE_FILES := $(patsubst python/weft/%,$(PACKAGE)/%,$(wildcard python/weft/*.py python/weft/*.typed)) $(PACKAGE_LIBRARY)

$(BUILD)/obj/python/%.o: LAYER = $(STRICT)

# Like the command, it holds every layer, optimised together, and exports the API for plug-ins.
$(PACKAGE_LIBRARY): $(call objects,python/bridge celldevs devs kernel) $(COUPLING_OBJECTS)
	@mkdir -p $(@D)
	@echo LD $@
	@$(CC) $(REQUIRED) $(CFLAGS) $(filter-out -fno-lto,$(LDFLAGS)) $(LTO) -shared -fPIC -Wl,--as-needed,-Bsymbolic \
	    $^ $(APP_LIBS) $(KERNEL_LIBS) -o $@

$(PACKAGE)/%: python/weft/%
	@mkdir -p $(@D) && cp $< $@

.PHONY: python install-python uninstall-python
all: python
python: $(PACKAGE_FILES) ## the Python package, for PYTHONPATH=build/python

# The first interpreter that has NumPy. Debian's may not be the first on the path.
PYTHON ?= $(firstword $(foreach each,python3 /usr/bin/python3,$(shell $(each) -c 'import numpy' 2>/dev/null && echo $(each))) python3)

# Where that interpreter looks under PREFIX, if it does, and else the usual place. Empty if there is no Python.
PYTHONDIR ?= $(shell $(PYTHON) -c 'import site, sys; lib = sys.argv[1].rstrip("/") + "/lib/"; \
    print(next((each for each in site.getsitepackages() if each.startswith(lib)), \
    lib + "python%d.%d/site-packages" % sys.version_info[:2]))' '$(PREFIX)' 2>/dev/null)

install: install-python
install-python: python
	@folder='$(PYTHONDIR)'; if [ -z "$$folder" ]; then echo 'There is no python3, so the Python package is left out.'; else \
	    echo "Installing the Python package in $(DESTDIR)$$folder"; \
	    install -D -m 644 -t '$(DESTDIR)'"$$folder/weft" $(PACKAGE_FILES) && \
	    if [ -z '$(DESTDIR)' ]; then $(PYTHON) -m compileall -q "$$folder/weft" || true; fi; fi

uninstall: uninstall-python
uninstall-python:
	@folder='$(PYTHONDIR)'; [ -z "$$folder" ] || rm -rf '$(DESTDIR)'"$$folder/weft"
