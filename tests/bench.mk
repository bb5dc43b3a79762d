# The figures of docs/performance.md.

.PHONY: bench bench-load bench-web

BENCH = $(TEST_ENV) PYTHONPATH=src/python:tests/system \
    ROUNDBOOK_LIBRARY=$(abspath $(BUILD)/libroundbook.so) $(PYTHON)

bench-load bench-web: bench-%: all
	@deploy/install-packages test
	@+$(SUBMAKE) $(BUILD)/prepare
	@$(BENCH) tests/bench/$*.py
