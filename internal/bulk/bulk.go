// Package bulk does one thing to every item of a list, and keeps count.
package bulk

import (
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/sagarun/sagarun/runtime"
)

// Outcome is what came of one item.
type Outcome struct {
	ID      string `json:"id"`
	Changed bool   `json:"changed"`
	// Refusal is the text of Err.
	Refusal string `json:"refused,omitempty"`
	Err     error  `json:"-"`
}

// Tally is what came of them all.
type Tally struct {
	// Print, if set, gets each outcome in order, and Items stays empty.
	Print func(Outcome) `json:"-"`

	Items     []Outcome `json:"items"`
	Changed   int       `json:"changed"`
	Unchanged int       `json:"unchanged"`
	Refused   int       `json:"refused"`
	DryRun    bool      `json:"dry_run"`
	Sandbox   bool      `json:"sandbox,omitempty"`
}

// Add counts an outcome. It returns its error if that is no verdict on the one
// item, but would stop the next as well.
func (t *Tally) Add(o Outcome) error {
	switch {
	case o.Changed:
		t.Changed++
	case o.Err == nil:
		t.Unchanged++
	case isRefusal(o.Err):
		t.Refused++
		o.Refusal = o.Err.Error()
	default:
		return o.Err
	}
	if t.Print != nil {
		t.Print(o)
	} else {
		t.Items = append(t.Items, o)
	}
	return nil
}

func isRefusal(err error) bool {
	return errors.Is(err, runtime.ErrRefused) || errors.Is(err, runtime.ErrInvalid) ||
		errors.Is(err, runtime.ErrNotFound) || errors.Is(err, runtime.ErrDamaged)
}

// atOnce lets a running engine put several actions in one commit.
const atOnce = 16

// Each does something to every item, a page at a time. A cursor only moves on,
// so no item is met twice, however it changes.
func Each[T any](list func(runtime.Paging) (runtime.Page[T], error), tally *Tally, do func(T) Outcome) error {
	for paging := (runtime.Paging{Limit: 200}); ; {
		page, err := list(paging)
		if err != nil {
			return err
		}
		outcomes := make([]Outcome, len(page.Items))
		var group errgroup.Group
		group.SetLimit(atOnce)
		for i, item := range page.Items {
			group.Go(func() error {
				outcomes[i] = do(item)
				return nil
			})
		}
		_ = group.Wait() // the errors are in the outcomes
		for _, o := range outcomes {
			if failure := tally.Add(o); err == nil {
				err = failure
			}
		}
		if paging.Cursor = page.Next; err != nil || page.Next == "" {
			return err
		}
	}
}
