package runtime

import (
	"context"
	"errors"
	"fmt"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
)

// Every error of an Engine's methods wraps one of these, or is a context's.
var (
	// ErrInvalid marks bad input, which includes a saga's name that is unknown.
	ErrInvalid = core.ErrInvalid
	// ErrNotFound marks an id that is not in the store.
	ErrNotFound = batch.ErrNotFound
	// ErrConflict marks a start whose id or lock belongs to another saga.
	ErrConflict = batch.ErrConflict
	// ErrRefused marks an action that the saga's state does not allow.
	ErrRefused = core.ErrRefused
	// ErrDamaged marks a saga whose stored state cannot be read.
	ErrDamaged = batch.ErrDamaged
	// ErrOverloaded marks a start that was turned away, and may be tried again.
	ErrOverloaded = errors.New("overloaded")
	// ErrUnavailable marks a store or a broker that cannot be used. A change that
	// fails so may yet have been stored; repeating it is safe.
	ErrUnavailable = errors.New("unavailable")
)

// kindError gives an error a kind and leaves its text alone.
type kindError struct{ kind, cause error }

func (e *kindError) Error() string   { return e.cause.Error() }
func (e *kindError) Unwrap() []error { return []error{e.kind, e.cause} }

func newError(kind error, format string, args ...any) error {
	return &kindError{kind, fmt.Errorf(format, args...)}
}

func storeFailure(err error) error {
	return newError(ErrUnavailable, "the store cannot be used: %w", err)
}

// classify takes an error of no known kind to be the store's.
func classify(ctx context.Context, err error) error {
	for _, known := range []error{nil, ErrInvalid, ErrNotFound, ErrConflict, ErrRefused, ErrDamaged} {
		if errors.Is(err, known) {
			return err
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return storeFailure(err)
}
