# The figures of docs/performance.md.

.PHONY: bench bench-load bench-scale bench-web

BENCH = $(TEST_ENV) PYTHONPATH=src/python:tests/system \
    ROUNDBOOK_LIBRARY=$(abspath $(BUILD)/libroundbook.so) $(PYTHON)

# It takes 40 minutes, nearly all of it the members' work. ROWS="100000x100 1000x100" picks sizes.
bench: all
	@deploy/install-packages test
	@+$(SUBMAKE) $(BUILD)/msm
	@$(BENCH) tests/bench/table.py $(ROWS)

bench-load bench-scale bench-web: bench-%: all
	@deploy/install-packages test
	@+$(SUBMAKE) $(BUILD)/prepare
	@$(BENCH) tests/bench/$*.py
