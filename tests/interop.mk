# What needs PyPI. PyTorch is Debian's, which is a tenth of the size.

VENV := $(BUILD)/venv

.PHONY: wheel interop

$(VENV)/ready: tests/requirements.txt
	$(PYTHON) -m venv --system-site-packages $(VENV)
	$(VENV)/bin/pip install --quiet -r $<
	@touch $@

wheel: all
	@deploy/install-packages wheel
	rm -rf $(BUILD)/roundbook-*.whl src/python/build
	ROUNDBOOK_BUILD=$(abspath $(BUILD)) $(PYTHON) -m pip wheel --quiet --no-deps \
	    --no-build-isolation -w $(BUILD) src/python

interop: wheel
	@deploy/install-packages test interop
	@+$(SUBMAKE) $(VENV)/ready
	$(VENV)/bin/pip install --quiet --no-deps --force-reinstall $(BUILD)/roundbook-*.whl
	$(TEST_ENV) PYTHONPATH=tests/system $(VENV)/bin/python -m pytest -q tests/interop
