# Tests on a real kernel: the .deb, installed in a QEMU guest. PYTEST_ARGS picks among them.

.PHONY: vm-guest test-vm bench-vm

vm-guest: $(VENV_READY)
	scripts/need-packages qemu-system-x86
	$(VENV)/bin/python tests/vm/cache.py

test-vm: deb vm-guest ## Test the installed package on a real kernel, in QEMU
	$(VENV)/bin/pytest tests/vm $(PYTEST_ARGS)

bench-vm: deb vm-guest ## Measure latencies against logind and brightnessctl, in QEMU
	PYTHONPATH=tests $(VENV)/bin/python -m vm.bench
