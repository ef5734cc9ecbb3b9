# The example models that read rasters.

MAP_FILES := $(wildcard apps/models/maps/*.*)
MAP_FOLDER = $(DESTDIR)$(PREFIX)/share/weft/models/maps

.PHONY: install-maps uninstall-maps
install: install-maps
install-maps:
	install -D -m 644 -t '$(MAP_FOLDER)' $(MAP_FILES)
	chmod 755 '$(MAP_FOLDER)/make_data.py'

uninstall: uninstall-maps
uninstall-maps:
	rm -f $(foreach file,$(notdir $(MAP_FILES)),'$(MAP_FOLDER)/$(file)')
	@rmdir '$(MAP_FOLDER)' 2>/dev/null || true
