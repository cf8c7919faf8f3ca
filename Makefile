# make run MODEL=krusell    solves a model, simulates it, prints its moments and writes its reports
# make test                 runs the tests
# docs/commands.md describes every target.

MODEL  ?= krusell
ARGS   ?=
BUNDLE ?= out/$(MODEL)
PANEL  ?= out/$(MODEL)-panel

# auto builds for CUDA where there is a GPU, and falls back to the CPU wherever that does not work.
DEVICE ?= auto

HAS_GPU := $(shell nvidia-smi -L 2>/dev/null | grep -q '^GPU' && echo yes)
ON_X64  := $(filter x86_64,$(shell uname -m))

# Debian's NumPy and ONNX belong to the system's Python, which need not be the first on PATH.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
export PYTHON

# MSBuild and dotnet format both read this from the environment.
export ErgodicDevice := $(if $(filter auto,$(DEVICE)),$(if $(and $(HAS_GPU),$(ON_X64)),cuda,cpu),$(DEVICE))
export DOTNET_NOLOGO := 1

# MSBuild would take it for a property of its own.
unexport PLATFORM

ifeq ($(filter $(DEVICE),auto cpu cuda),)
$(error DEVICE is '$(DEVICE)'. Use cpu, cuda or auto)
endif
# A login node submits jobs for GPUs that it does not have.
ifeq ($(DEVICE)$(HAS_GPU)$(filter --slurm --slurm=%,$(ARGS)),cuda)
ifneq ($(filter train simulate run test test-interop reproduce,$(MAKECMDGOALS)),)
$(error DEVICE=cuda, but nvidia-smi finds no GPU. Use DEVICE=cpu, or `make build DEVICE=cuda` to build for another machine)
endif
endif

BUILD      := dotnet build --configuration Release --verbosity quiet --disable-build-servers
PACK       := dotnet pack --verbosity quiet --disable-build-servers $(if $(PLATFORM),-p:ErgodicPlatform=$(PLATFORM))
FOR_DEVICE := build/for-device.sh $(DEVICE)
BENCHMARKS := dotnet artifacts/benchmarks/Ergodic.Benchmarks.dll

NPM_INSTALL := npm install --no-package-lock --no-audit --no-fund --ignore-scripts --silent

# Until a model is trained here, simulate uses the solution that comes with the checkout.
SOLVED = $(if $(wildcard $(BUNDLE)/manifest.json),$(BUNDLE),$(or $(if $(filter file,$(origin BUNDLE)),$(wildcard data/solved/$(MODEL))),$(BUNDLE)))

# An option that ARGS gives replaces the one that make would pass.
unless_given = $(if $(filter $(1) $(1)=%,$(ARGS)),,$(1) $(2))

.PHONY: build runtime train simulate report run estimate-us test test-interop lint reproduce bench pack pack-runtime clean
.NOTPARALLEL:

build: bin/ergodic bin/ergodic-train
	@$(FOR_DEVICE) Pipeline.sln $(BUILD) Pipeline.sln

# bin/ergodic alone, which needs no libtorch.
runtime: bin/ergodic
	@$(FOR_DEVICE) runtime/Ergodic.Tool $(BUILD) runtime/Ergodic.Tool

bin/ergodic bin/ergodic-train: build/launcher.sh
	@mkdir -p bin
	@cp $< $@ && chmod +x $@

train: build
	bin/ergodic-train $(MODEL) $(call unless_given,--out,"$(BUNDLE)") $(call unless_given,--device,$(DEVICE)) $(ARGS)

simulate: runtime
	bin/ergodic simulate "$(SOLVED)" $(call unless_given,--out,"$(PANEL)") $(call unless_given,--device,$(DEVICE)) $(ARGS)

# The simulation, if there is one, and then the bundle, which takes ARGS.
report: runtime
	if [ -f "$(PANEL)/simulation.json" ]; then bin/ergodic report "$(PANEL)"; fi
	bin/ergodic report "$(SOLVED)" $(ARGS)

# ARGS go to training. The simulation takes its bundle, threads and device from them too.
given = $(patsubst $(1)=%,%,$(filter $(1)=%,$(subst $(1) ,$(1)=,$(strip $(ARGS)))))
run: train
	bin/ergodic simulate "$(or $(call given,--out),$(BUNDLE))" --out "$(PANEL)" --economies 16 \
		$$(grep -q '"horizon": {' "$(or $(call given,--out),$(BUNDLE))/manifest.json" || echo --burn-in 20) \
		--device $(or $(call given,--device),$(DEVICE)) $(addprefix --threads ,$(call given,--threads))
	bin/ergodic moments "$(PANEL)"
	bin/ergodic report "$(PANEL)"
	bin/ergodic report "$(or $(call given,--out),$(BUNDLE))"

ifneq ($(and $(filter run,$(MAKECMDGOALS)),$(findstring ",$(call given,--out))$(findstring ',$(call given,--out))),)
$(error Give `make run` a folder with spaces as BUNDLE="my folder", not in ARGS)
endif

# The worked example of docs/estimation.md. It trains only if out/krusell-range is not there yet.
estimate-us: build
	test -f out/krusell-range/manifest.json || \
		bin/ergodic-train krusell --range sigma=0.01:0.04 --range rho=0.03:0.05 --out out/krusell-range --device $(DEVICE) --resume
	bin/ergodic estimate out/krusell-range --data data/us/macrodata.csv --moments data/us/krusell.toml --set rho=0.04 \
		--out out/krusell-us $(ARGS)

# With DEVICE=cuda, DeviceTests train and simulate on the GPU. All other tests keep to the CPU.
test: build
	ERGODIC_TEST_DEVICE=$(if $(filter cuda,$(DEVICE)),cuda,cpu) dotnet test Pipeline.sln --configuration Release --no-build $(ARGS)

# docs/commands.md says what these need. One that lacks it is skipped, or fails if CI is set.
test-interop: build pack
	tests/interop/install.sh artifacts/interop
	bin/ergodic-train multicountry --set J=2 --preset quick --out artifacts/interop/bundles/multicountry >/dev/null
	$(PYTHON) tests/interop/check_graphs.py data/solved/* artifacts/interop/bundles/*
	tests/interop/runtimes.sh data/solved/* artifacts/interop/bundles/*
	tests/interop/python-and-r.sh
	$(NPM_INSTALL) --prefix tests/interop
	$(NPM_INSTALL) --prefix examples/apps
	BUNDLES="data/solved/krusell artifacts/interop/bundles/multicountry" node --test tests/interop/*.test.mjs
	tests/interop/machines.sh
	tests/interop/slurm.sh
	dotnet run --configuration Release examples/Panel.cs
	dotnet run --configuration Release examples/ForecastingRule.cs

# The build applies the analyzers and the nullable checks, with warnings as errors. Python needs flake8 and mypy.
lint: build
	dotnet format Pipeline.sln --verify-no-changes --no-restore
	build/lint-python.sh

reproduce: build
	$(BENCHMARKS) reproduce $(if $(filter file,$(origin MODEL)),,"^$(MODEL) ") $(ARGS)

# Needs Python with NumPy, and with PyTorch for the training steps.
bench: build
	$(BENCHMARKS) bench $(ARGS)

# The two tools and the libraries, for this platform or another, as in PLATFORM=osx-arm64.
pack:
	@build/drop-packages.sh ergodic $(addprefix ergodic.,runtime ml tool export training train.tool)
	@$(FOR_DEVICE) Pipeline.sln $(PACK) Pipeline.sln
	@echo "The packages are in $(CURDIR)/artifacts/packages"

# Those that need no libtorch, for any platform that ONNX Runtime has.
pack-runtime:
	@build/drop-packages.sh $(addprefix ergodic.,runtime ml tool)
	@for project in Runtime ML Tool; do \
		$(FOR_DEVICE) runtime/Ergodic.$$project $(PACK) runtime/Ergodic.$$project || exit; \
	done
	@echo "The packages are in $(CURDIR)/artifacts/packages"

clean:
	rm -rf bin artifacts
