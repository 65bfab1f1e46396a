# Everything here needs only Go and make. The Temporal server is taken from
# PATH, or else installed into the user's cache on first use.

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo dev)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64
LDFLAGS = -X main.release=$(VERSION)

.PHONY: run build test test-long lint calibrate compare paper bench chaos dist clean

run: build
	bin/sastop run examples/airline.yaml

build:
	go build -ldflags '$(LDFLAGS)' -o bin/ ./cmd/sastop

# These keep a server or a simulator busy for long, so they have a target of their own. `go test ./...` runs both kinds.
LONG_TESTS = Chaos ChaosRecovery TheTutorial AFitWithinALimitOutlivesKills CrashesWhileTheFolderIsMadeChangeNothing \
	ControlsOfAnInterruptedRun ANewDatabaseCarriesOnFromTheSavedCheckpoint TheTypeScriptExampleGivesTheSameBitsBothWays \
	AWorkerOnTheFolder TwoSlotsServeEveryRunOfAProcess ARunStaysOnTheBuildThatBeganIt FormattedValuesReachTheProgram \
	ResultsOutliveTheDatabase ALeftoverServerIsEnded ASimulatorWithAnInputFileFailsAndIsCarriedOn KillsDuringTheFirstStart \
	AThousandAreInFlightAtAThousandParametersBehindASlowCodec TwoHundredRunsAtOnceUnderACap WaitingRunsGetTheirTurnsInOrder \
	AProblemThatFailsMoreOftenThanAWorkerMayDieOnlyDelaysAStudy StudyOfTenThousandShortTrials \
	RemoteSurvivesAKilledWorkerProcess RestartsOfAMeasurerSkipNothing ARetryOfARemoteBatchFindsTheGroupsOfTheLostOne \
	RemoteRoundsThatOverlapOutliveAnAdjustment RemoteGradientWithTheProblemsDefaults StudyKeepsToItsConcurrencyAndCountsItsTrials \
	LostHeartbeatsOfAMeasurerThatLivesAreNoDeaths CtrlCKeepsEveryFinishedMeasurement ARunOutlivesItsServer \
	TheWarehouseExampleIsTunedAsItIs AToleranceCostsLittleAmidNoise NoRunIsStuck PrintsEveryTable \
	ARemoteAnswerArrivesWholeUpToItsLimitAndIsRefusedPastIt
# These check a rate over many whole runs.
LONG_TESTS += Calibration ARareOutcomeIsNotForgotten DispersionRulesCoverWhateverIsEstimated DispersionMatchesRealRuns \
	SpectralBoxHoldsTheStatedShare AWidthKeepsItsSlotsBusyAndGainsByThem TheReasonGivenIsTheActualOne TheForecastOfMeasurementsIsOfTheRightSize
LONG = ^Test($(subst $() ,|,$(LONG_TESTS)))$$
# Many tests mostly wait, so more packages than cores run at once, and the slowest begin first. Vetting is left to lint.
TEST = GOGC=400 go test -vet=off -p 4 -timeout 60m
PACKAGES = ./sastop ./workflows ./cmd/sastop/internal/e2e ./internal/devserver ./worker ./internal/tools/calibration ./...

test:
	$(TEST) -skip '$(LONG)' $(PACKAGES)

test-long:
	$(TEST) -run '$(LONG)' $(PACKAGES)

lint:
	@unformatted=$$(gofmt -l $$(go list -f '{{.Dir}}' ./...)); test -z "$$unformatted" || { echo "run gofmt on: $$unformatted"; exit 1; }
	go vet ./...
	go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0 run --timeout 30m
	go run go.temporal.io/sdk/contrib/tools/workflowcheck@v0.6.0 -test=false ./...
	internal/tools/api/check

# Every set runs, even after one has failed. A case goes on past its trials until it has passed or failed.
calibrate:
	failed=0; for flags in \
		'-set distance -trials 400' \
		'-set distance -trials 400 -confidence 0.99' \
		'-set beyond' \
		'-set gap' \
		'-set improvement -cases 4,5,6,9,10' \
		'-set improvement -cases airline -trials 20' \
		'-set misleading -trials 400' \
		'-set constrained' \
		'-set drawn-distance' \
		'-set drawn-gap' \
		'-set more-wild -trials 212' \
		'-set aside' \
		'-set fits' \
		'-set limits' \
		'-set exceptions' \
	; do printf '\n### %s\n\n' "$$flags"; go run ./internal/tools/cmd/calibrate $$flags || failed=1; done; exit $$failed

compare:
	go run ./internal/tools/cmd/compare -plot docs/peers.svg

paper:
	go run ./internal/tools/cmd/paper

bench:
	go test -p 1 -run '^$$' -benchtime 1x -timeout 90m -bench . ./sastop ./cmd/sastop/internal/e2e ./workflows
	go test -run '^$$' -benchtime 1x -bench . ./sastop/internal/search/region
	go test -p 1 -run '^$$' -benchtime 5s -bench 'Scaling|LongLived' ./internal/study ./cmd/sastop/internal/program
	go test -run '^$$' -bench 'Airline$$' ./problems

chaos:
	go test ./cmd/sastop/internal/e2e -count 1 -v -timeout 60m -run Chaos -faults 100 -tags chaos
	go test ./worker -count 1 -v -timeout 60m -run 'OutageLeaves|OutageOf' -outage 5m

dist:
	rm -rf dist
	for platform in $(PLATFORMS); do \
		name=sastop-$(VERSION)-$${platform%/*}-$${platform#*/} && \
		CGO_ENABLED=0 GOOS=$${platform%/*} GOARCH=$${platform#*/} \
			go build -trimpath -ldflags '-s -w $(LDFLAGS)' -o dist/$$name/ ./cmd/sastop && \
		cp -R LICENSE README.md docs examples dist/$$name/ && \
		tar -C dist --exclude node_modules -czf dist/$$name.tar.gz $$name && rm -r dist/$$name || exit 1; \
	done

clean:
	rm -rf bin dist
