package httpapi

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/runtime"
)

func startSaga(c *call) error {
	var start runtime.Start
	if err := c.decodeBody(apiwire.StartFields(&start)); err != nil {
		return err
	}
	started, err := c.Engine.Start(c.ctx, start)
	if err != nil {
		return err
	}
	// Set first, so that the caller learns the id even if reading it back fails.
	c.w.Header().Set("Location", apiwire.SagaURL(started.ID, "", nil))
	saga, err := c.await(started.ID)
	if err == nil && started.New {
		return c.send(http.StatusCreated, saga)
	}
	return c.answer(saga, err)
}

// await returns a saga once it has settled, the wait has run out or the server
// is shutting down.
func (c *call) await(id string) (*runtime.Saga, error) {
	if c.wait == 0 {
		return c.Engine.Get(c.ctx, id)
	}
	held, release := c.holding()
	defer release()
	held, stop := context.WithTimeout(held, c.wait)
	defer stop()
	_, _ = c.Engine.Wait(held, id) // Get meets any failure that matters again

	ctx, cancel := context.WithTimeout(c.r.Context(), c.Timeout)
	defer cancel()
	return c.Engine.Get(ctx, id)
}

func startBatch(c *call) error {
	var raw json.RawMessage
	if err := c.decodeBody([]apiwire.Field{{Key: "items", Value: &raw, Required: true}}); err != nil {
		return err
	}
	var items []json.RawMessage
	if err := json.Unmarshal(raw, &items); err != nil || items == nil || len(items) > apiwire.MostStarts {
		return apiwire.Invalid.New(`"items" must be a list of at most %d starts`, apiwire.MostStarts)
	}
	answers := make([]apiwire.Started, len(items))
	var starts []runtime.Start
	var places []int
	for i, item := range items {
		var start runtime.Start
		if err := decodeObject(item, apiwire.StartFields(&start)); err != nil {
			answers[i] = apiwire.Started{ID: start.ID, Problem: apiwire.ProblemOf(err)}
		} else {
			starts, places = append(starts, start), append(places, i)
		}
	}
	all, err := c.Engine.StartAll(c.ctx, starts)
	for i, started := range all {
		answers[places[i]] = apiwire.Started{ID: started.ID, New: started.New}
		if started.Err != nil {
			answers[places[i]].Problem = apiwire.ProblemOf(started.Err)
		}
	}
	return c.answer(apiwire.List[apiwire.Started]{Items: answers}, err)
}

func getSaga(c *call) error {
	id, err := c.sagaID()
	if err != nil {
		return err
	}
	return c.answer(c.await(id))
}

func listSagas(c *call) error {
	q, err := c.sagaQuery()
	if err != nil {
		return err
	}
	return c.answer(c.Engine.List(c.ctx, q))
}

func actOnSaga(verb runtime.Verb) func(*call) error {
	return func(c *call) error {
		id, err := c.sagaID()
		if err != nil {
			return err
		}
		action := runtime.Action{Verb: verb}
		if action.DryRun, err = c.flag("dry_run"); err != nil {
			return err
		}
		if err := c.decodeBody(apiwire.ActionFields(&action)); err != nil {
			return err
		}
		changed, err := c.Engine.Act(c.ctx, id, action)
		if err != nil {
			return err
		}
		if action.DryRun {
			c.wait = 0
		}
		saga, err := c.await(id)
		return c.answer(apiwire.Acted{Saga: saga, Changed: changed, DryRun: action.DryRun}, err)
	}
}

func getCounts(c *call) error {
	counts, err := c.Engine.Counts(c.ctx)
	return c.answer(apiwire.List[runtime.Count]{Items: counts}, err)
}

func getThroughput(c *call) error {
	minutes, err := c.Engine.Throughput(c.ctx)
	return c.answer(apiwire.List[runtime.Minute]{Items: minutes}, err)
}

func listLocks(c *call) error {
	p, err := c.paging()
	if err != nil {
		return err
	}
	return c.answer(c.Engine.Locks(c.ctx, p))
}
