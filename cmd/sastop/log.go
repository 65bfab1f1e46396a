package main

import (
	"fmt"
	"strings"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
)

// logger returns the one that a command has chosen, or else a quiet one.
func (a *app) logger() *zap.Logger {
	switch {
	case a.connection.Logger != nil:
		return a.connection.Logger
	case a.verbose:
		return a.fullLogger(false)
	}
	return zap.New(quiet{a}, zap.AddCaller())
}

// fullLogger logs everything, the SDK's messages too.
func (a *app) fullLogger(asJSON bool) *zap.Logger {
	config, level := zap.NewProductionEncoderConfig(), zap.InfoLevel
	config.EncodeTime, config.EncodeDuration = zapcore.ISO8601TimeEncoder, zapcore.StringDurationEncoder
	if a.verbose {
		level = zap.DebugLevel
	}
	encoder := zapcore.NewConsoleEncoder(config)
	if asJSON {
		encoder = zapcore.NewJSONEncoder(config)
	}
	return zap.New(zapcore.NewCore(encoder, zapcore.AddSync(a.meter), level))
}

// quiet is a zap core that passes on sastop's own warnings and any panic, as plain
// sentences. The SDK's other complaints are of outages that it rides out itself.
type quiet struct{ *app }

func (q quiet) Enabled(level zapcore.Level) bool  { return level >= zap.WarnLevel }
func (q quiet) With([]zapcore.Field) zapcore.Core { return q }
func (q quiet) Sync() error                       { return nil }

func (q quiet) Check(entry zapcore.Entry, checked *zapcore.CheckedEntry) *zapcore.CheckedEntry {
	if q.Enabled(entry.Level) {
		return checked.AddCore(entry, q)
	}
	return checked
}

func (q quiet) Write(entry zapcore.Entry, fields []zapcore.Field) error {
	if !strings.Contains(entry.Caller.Function, "/sastop/activities.") && !strings.Contains(entry.Message, "panic") {
		return nil
	}
	values := zapcore.NewMapObjectEncoder()
	for _, field := range fields {
		field.AddTo(values)
	}
	switch cause := values.Fields["Error"]; wait := values.Fields["Wait"].(type) {
	case time.Duration:
		q.retrying(fmt.Errorf("%v", cause), wait)
	default:
		q.say("%s %v", entry.Message, cause)
	}
	return nil
}

func (a *app) retrying(err error, wait time.Duration) {
	if wait == 0 {
		a.say("A measurement failed, and is tried again: %v", err)
		return
	}
	a.say("A measurement failed, and will be tried again in %v: %v", wait.Round(time.Millisecond), err)
}
