# scripts/test runs the tests that need Python; `make check` runs those in C.
EXTRA_DIST += \
	.clang-format .clang-tidy \
	.flake8 \
	scripts/check-dist scripts/common.sh scripts/demo scripts/lint scripts/packages \
	scripts/test \
	tests/pytest.ini \
	tests/kernel/conftest.py tests/kernel/kernel-line tests/kernel/line.py tests/kernel/meshvm \
	tests/kernel/test_idle.py tests/kernel/test_links.py tests/kernel/test_media.py \
	tests/lab/__init__.py tests/lab/daemon.py tests/lab/demo.py tests/lab/errors.py \
	tests/lab/linux.py tests/lab/mesh.py tests/lab/netns.py tests/lab/network.py \
	tests/lab/sandbox.py tests/lab/topology.py tests/lab/wait.py \
	tests/system/conftest.py tests/system/scales.py \
	tests/system/test_adaptation.py tests/system/test_clients.py \
	tests/system/test_epochs.py tests/system/test_events.py tests/system/test_failures.py \
	tests/system/test_idle.py tests/system/test_interfaces.py \
	tests/system/test_lab.py tests/system/test_membership.py \
	tests/system/test_values.py tests/system/test_watches.py tests/system/workload.py
