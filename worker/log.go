package worker

import (
	"context"
	"errors"
	"slices"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.uber.org/zap"
	"google.golang.org/grpc/codes"
)

// Logger sends the SDK's logs, and so sastop's, to zap.
func Logger(logger *zap.Logger) log.Logger {
	return zapLogger{logger.WithOptions(zap.AddCallerSkip(1)).Sugar()}
}

type zapLogger struct{ sugar *zap.SugaredLogger }

func (l zapLogger) Debug(message string, pairs ...any) { l.sugar.Debugw(message, pairs...) }
func (l zapLogger) Info(message string, pairs ...any)  { l.sugar.Infow(message, pairs...) }
func (l zapLogger) Error(message string, pairs ...any) { l.sugar.Errorw(message, pairs...) }

func (l zapLogger) Warn(message string, pairs ...any) {
	// The SDK warns of each heartbeat that meets a control or the end of its batch.
	if message == "RecordActivityHeartbeat with error" && slices.ContainsFunc(pairs, isCancellation) {
		l.sugar.Debugw(message, pairs...)
		return
	}
	l.sugar.Warnw(message, pairs...)
}

func isCancellation(value any) bool {
	err, _ := value.(error)
	return temporal.IsCanceledError(err) || errors.Is(err, context.Canceled) || serviceerror.ToStatus(err).Code() == codes.Canceled
}

func (l zapLogger) With(pairs ...any) log.Logger { return zapLogger{l.sugar.With(pairs...)} }

func (l zapLogger) WithCallerSkip(depth int) log.Logger {
	return zapLogger{l.sugar.WithOptions(zap.AddCallerSkip(depth))}
}
