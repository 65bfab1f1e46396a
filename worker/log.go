package worker

import (
	"go.temporal.io/sdk/log"
	"go.uber.org/zap"
)

// Logger sends the SDK's logs, and so sastop's, to zap.
func Logger(logger *zap.Logger) log.Logger {
	return zapLogger{logger.WithOptions(zap.AddCallerSkip(1)).Sugar()}
}

type zapLogger struct{ sugar *zap.SugaredLogger }

func (l zapLogger) Debug(message string, pairs ...any) { l.sugar.Debugw(message, pairs...) }
func (l zapLogger) Info(message string, pairs ...any)  { l.sugar.Infow(message, pairs...) }
func (l zapLogger) Warn(message string, pairs ...any)  { l.sugar.Warnw(message, pairs...) }
func (l zapLogger) Error(message string, pairs ...any) { l.sugar.Errorw(message, pairs...) }

func (l zapLogger) With(pairs ...any) log.Logger { return zapLogger{l.sugar.With(pairs...)} }

func (l zapLogger) WithCallerSkip(depth int) log.Logger {
	return zapLogger{l.sugar.WithOptions(zap.AddCallerSkip(depth))}
}
