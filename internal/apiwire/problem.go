// Package apiwire holds what the HTTP API's server and client must agree on,
// beyond the JSON types of the runtime.
package apiwire

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/sagarun/sagarun/runtime"
)

// Kind is a type of problem.
type Kind struct {
	name, title string
	status      int
	// cause is the runtime's error that this kind stands for.
	cause error
}

// The kinds of problem.
var (
	Invalid      = Kind{"invalid", "Invalid input", http.StatusUnprocessableEntity, runtime.ErrInvalid}
	NotFound     = Kind{"not-found", "Not found", http.StatusNotFound, runtime.ErrNotFound}
	Conflict     = Kind{"conflict", "Conflict", http.StatusConflict, runtime.ErrConflict}
	Refused      = Kind{"refused", "Action refused", http.StatusConflict, runtime.ErrRefused}
	Damaged      = Kind{"damaged", "Damaged saga", http.StatusInternalServerError, runtime.ErrDamaged}
	Overloaded   = Kind{"overloaded", "Overloaded", http.StatusTooManyRequests, runtime.ErrOverloaded}
	Unavailable  = Kind{"unavailable", "Unavailable", http.StatusServiceUnavailable, runtime.ErrUnavailable}
	Malformed    = Kind{"malformed", "Malformed request", http.StatusBadRequest, runtime.ErrInvalid}
	TooLarge     = Kind{"too-large", "Request too large", http.StatusRequestEntityTooLarge, runtime.ErrInvalid}
	TooSlow      = Kind{"too-slow", "Request too slow", http.StatusRequestTimeout, runtime.ErrUnavailable}
	Unauthorized = Kind{"unauthorized", "Token needed", http.StatusUnauthorized, runtime.ErrUnavailable}
	ReadOnly     = Kind{"read-only", "Read-only token", http.StatusForbidden, runtime.ErrRefused}
	Foreign      = Kind{"foreign", "Request from another site", http.StatusForbidden, runtime.ErrUnavailable}
	NoRoute      = Kind{"no-route", "No such route", http.StatusNotFound, runtime.ErrUnavailable}
	WrongMethod  = Kind{"wrong-method", "Method not allowed", http.StatusMethodNotAllowed, runtime.ErrUnavailable}
)

// kinds has the first kind of each cause before any other.
var kinds = []Kind{
	Invalid, NotFound, Conflict, Refused, Damaged, Overloaded, Unavailable,
	Malformed, TooLarge, TooSlow, Unauthorized, ReadOnly, Foreign, NoRoute, WrongMethod,
}

// Type returns the URI that names the kind.
func (k Kind) Type() string { return "urn:sagarun:" + k.name }

// New returns a problem of this kind.
func (k Kind) New(format string, args ...any) *Problem {
	return &Problem{Type: k.Type(), Title: k.title, Status: k.status, Detail: fmt.Sprintf(format, args...)}
}

// Problem is an RFC 9457 problem document. As an error it has the text and the
// kind that the runtime's own error had.
type Problem struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
}

// ProblemOf describes any error.
func ProblemOf(err error) *Problem {
	if p, ok := errors.AsType[*Problem](err); ok {
		return p
	}
	for _, k := range kinds {
		if errors.Is(err, k.cause) {
			return k.New("%v", err)
		}
	}
	return Unavailable.New("%v", err)
}

func (p *Problem) Error() string { return p.Detail }

func (p *Problem) Unwrap() error {
	for _, k := range kinds {
		if p.Type == k.Type() {
			return k.cause
		}
	}
	return runtime.ErrUnavailable
}
