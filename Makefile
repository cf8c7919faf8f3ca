# make run MODEL=krusell    solves a model, simulates it, prints its moments and writes its reports
# make test                 runs the tests
# docs/commands.md describes every target.

MODEL  ?= krusell
ARGS   ?=
BUNDLE ?= out/$(MODEL)
PANEL  ?= out/$(MODEL)-panel

HAS_GPU := $(shell nvidia-smi -L 2>/dev/null | grep -q '^GPU' && echo yes)
DEVICE  ?= $(if $(HAS_GPU),cuda,cpu)

# Debian's NumPy and ONNX belong to the system's Python, which need not be the first on PATH.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
export PYTHON

# MSBuild and dotnet format both read this from the environment.
export ErgodicDevice := $(if $(filter auto,$(DEVICE)),$(if $(HAS_GPU),cuda,cpu),$(DEVICE))
export DOTNET_NOLOGO := 1

ifeq ($(filter $(DEVICE),auto cpu cuda),)
$(error DEVICE is '$(DEVICE)'. Use cpu, cuda or auto)
endif
ifeq ($(DEVICE)$(HAS_GPU),cuda)
ifneq ($(filter train simulate run test test-interop reproduce,$(MAKECMDGOALS)),)
$(error DEVICE=cuda, but nvidia-smi finds no GPU. Use DEVICE=cpu, or `make build DEVICE=cuda` to build for another machine)
endif
endif

BUILD      := dotnet build --configuration Release --verbosity quiet --disable-build-servers
PACKAGES   := ergodic $(addprefix ergodic.,runtime export training ml tool train.tool)
VERSION    := $(shell sed -n 's:.*<Version>\(.*\)</Version>.*:\1:p' Directory.Build.props)
BENCHMARKS := dotnet artifacts/benchmarks/Ergodic.Benchmarks.dll

NPM_INSTALL := npm install --no-package-lock --no-audit --no-fund --ignore-scripts --silent

# Until a model is trained here, simulate uses the solution that comes with the checkout.
SOLVED = $(if $(wildcard $(BUNDLE)/manifest.json),$(BUNDLE),$(or $(if $(filter file,$(origin BUNDLE)),$(wildcard data/solved/$(MODEL))),$(BUNDLE)))

# An option that ARGS gives replaces the one that make would pass.
unless_given = $(if $(filter $(1) $(1)=%,$(ARGS)),,$(1) $(2))

.PHONY: build runtime train simulate report run estimate-us test test-interop lint reproduce bench pack clean
.NOTPARALLEL:

build: bin/ergodic bin/ergodic-train
	$(BUILD) Pipeline.sln

# bin/ergodic alone, which needs no libtorch.
runtime: bin/ergodic
	$(BUILD) runtime/Ergodic.Tool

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
	bin/ergodic estimate out/krusell-range --data data/us/macrodata.csv --moments data/us/krusell.toml --out out/krusell-us $(ARGS)

test: build
	dotnet test Pipeline.sln --configuration Release --no-build $(ARGS)

# Needs Python with onnx, Node and Chromium. The Slurm test needs Slurm and root, and is skipped without them.
test-interop: build pack
	bin/ergodic-train multicountry --set J=2 --preset quick --out artifacts/interop/multicountry >/dev/null
	$(PYTHON) tests/interop/check_graphs.py data/solved/* artifacts/interop/multicountry
	$(NPM_INSTALL) --prefix tests/interop
	$(NPM_INSTALL) --prefix examples/apps
	BUNDLES="data/solved/krusell artifacts/interop/multicountry" node --test tests/interop/
	tests/interop/slurm.sh
	tests/interop/install.sh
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

# The two tools and the libraries, for this platform or for PLATFORM=win-x64 or osx-arm64. NuGet would go on using its copies
# of earlier packages with the same version, so those are removed.
pack:
	cd "$$(dotnet nuget locals global-packages --list | cut -d' ' -f2-)" 2>/dev/null && rm -rf $(PACKAGES:%=%/$(VERSION)) || true
	dotnet pack Pipeline.sln --verbosity quiet --disable-build-servers $(if $(PLATFORM),-p:ErgodicPlatform=$(PLATFORM))
	@echo "The packages are in $(CURDIR)/artifacts/packages"

clean:
	rm -rf bin artifacts
