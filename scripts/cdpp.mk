# CD++ atomics in C++. `weft build` compiles cdpp/ together with a project, so here it is only copied: the command
# looks for it in ../share/weft/cdpp, and for the C headers in ../include, whether it is installed or not.

CDPP_FILES := $(wildcard cdpp/include/*.h cdpp/runtime/*.h cdpp/runtime/*.cpp cdpp/driver/*.py)

$(BUILD)/share/weft/cdpp/%: cdpp/%
	@install -D -m 644 $< $@

$(WEFT): | stage-cdpp
stage-cdpp: $(addprefix $(BUILD)/share/weft/,$(CDPP_FILES))

.PHONY: stage-cdpp install-cdpp uninstall-cdpp lint-cdpp
install: install-cdpp
install-cdpp:
	for part in include runtime driver; do \
	    install -D -m 644 -t '$(DESTDIR)$(PREFIX)/share/weft/cdpp/'$$part cdpp/$$part/*.* || exit 1; \
	done

uninstall: uninstall-cdpp
uninstall-cdpp:
	rm -rf '$(DESTDIR)$(PREFIX)/share/weft/cdpp'

lint: lint-cdpp
lint-cdpp: $(STAGED_HEADERS)
	@scripts/dependencies install lint cdpp
	@echo LINT cdpp
	@clang-format --dry-run --Werror $(filter-out %.py,$(CDPP_FILES))
	@flake8 --max-line-length=120 cdpp/driver
	@mypy --strict --cache-dir=$(BUILD)/mypy cdpp/driver
	@printf '#include "%s"\n' $(filter %.cpp,$(CDPP_FILES)) | \
	    $(CXX) -xc++ -std=gnu++14 $(WARNINGS) -Wconversion -Werror -fsyntax-only -iquote cdpp/include -I$(BUILD)/include -
