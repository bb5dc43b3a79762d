# `make tidy/FILE.c` lints one C file; `make format` rewrites them all.

C_FILES := $(shell find src include tests docs -name '*.[ch]')
TIDY_STAMPS := $(patsubst %,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))
SHELL_FILES := .ci/run deploy/install-packages docs/examples/flower/run

# Other parts add their own linters here.
LINTERS += lint-format lint-tidy lint-layers lint-shell lint-python

.PHONY: lint linters format $(LINTERS)

lint:
	@deploy/install-packages build test lint
	@+$(SUBMAKE) --output-sync=target linters

linters: $(LINTERS)

format:
	clang-format -i $(C_FILES)

lint-format:
	@clang-format --dry-run --Werror $(C_FILES)

lint-tidy: $(TIDY_STAMPS)

tidy/%: $(BUILD)/tidy/%.ok ;

# Depending on the object brings in the headers that the file includes.
$(BUILD)/tidy/%.c.ok: %.c $(BUILD)/%.o .clang-tidy
	@mkdir -p $(@D)
	@echo "  tidy $<"
	@$(CC) $(LANGUAGE) -Itests/unit $(WARNINGS) -Werror -fsyntax-only $<
	@clang-tidy --quiet $< -- $(LANGUAGE) -Itests/unit $(WARNINGS) >$@.log 2>&1 || \
	    { cat $@.log; false; }
	@touch $@

# A layer includes only itself and those listed before it.
lint-layers:
	@above="$(LAYERS) cli"; for layer in $(LAYERS); do above=$${above#* }; \
	    if grep -rnE "#include \"($$(echo $$above | tr ' ' '|'))/" src/$$layer; then \
	        echo "an include in src/$$layer points upward"; exit 1; fi; done

lint-shell:
	shellcheck $(SHELL_FILES)

lint-python: $(VENV)/ready
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy --strict --cache-dir $(BUILD)/mypy src/python/roundbook
