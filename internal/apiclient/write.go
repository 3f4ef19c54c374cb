package apiclient

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"unicode/utf8"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/runtime"
)

// Start returns once the saga is stored.
func (c *Client) Start(ctx context.Context, s runtime.Start) (runtime.Started, error) {
	all, err := c.StartAll(ctx, []runtime.Start{s})
	if err == nil {
		err = all[0].Err
	}
	if err != nil {
		return runtime.Started{}, err
	}
	return all[0], nil
}

// StartAll starts sagas in order, many to a request, and answers for each. If
// it returns an error, some of them may have started.
func (c *Client) StartAll(ctx context.Context, starts []runtime.Start) ([]runtime.Started, error) {
	all := make([]runtime.Started, len(starts))
	var b batch
	for i := range starts {
		all[i].ID = starts[i].ID
		item, err := encodeFields(apiwire.StartFields(&starts[i]))
		if err != nil {
			all[i].Err = err
			continue
		}
		// Whatever its limit on one input, a server takes this much.
		if len(b.answers) == apiwire.MostStarts || len(b.items)+len(item) > apiwire.Headroom-64 {
			if err := c.sendBatch(ctx, b); err != nil {
				return nil, err
			}
			b = batch{}
		}
		b.items, b.answers = append(append(b.items, ','), item...), append(b.answers, &all[i])
	}
	if err := c.sendBatch(ctx, b); err != nil {
		return nil, err
	}
	return all, nil
}

type batch struct {
	items   []byte // each after a comma
	answers []*runtime.Started
}

func (c *Client) sendBatch(ctx context.Context, b batch) error {
	if len(b.answers) == 0 {
		return nil
	}
	var list apiwire.List[apiwire.Started]
	err := c.call(ctx, http.MethodPost, "/v1/batch", fmt.Appendf(nil, `{"items":[%s]}`, b.items[1:]), &list)
	switch {
	case len(b.answers) == 1 && errors.Is(err, runtime.ErrInvalid):
		b.answers[0].Err = err // too large even to be read
		return nil
	case err != nil:
		return err
	case len(list.Items) != len(b.answers):
		return apiwire.Unavailable.New("the server %s answered %d of %d starts", c.base, len(list.Items), len(b.answers))
	}
	for i, item := range list.Items {
		*b.answers[i] = runtime.Started{ID: item.ID, New: item.New}
		if item.Problem != nil {
			b.answers[i].Err = item.Problem
		}
	}
	return nil
}

// Act carries out an operator's action, and reports whether it changed anything.
func (c *Client) Act(ctx context.Context, id string, a runtime.Action) (changed bool, err error) {
	body, err := encodeFields(apiwire.ActionFields(&a))
	if err != nil {
		return false, err
	}
	query := url.Values{}
	if a.DryRun {
		query.Set("dry_run", "true")
	}
	var answer struct {
		Changed bool `json:"changed"`
	}
	err = c.call(ctx, http.MethodPost, apiwire.SagaURL(id, "/"+url.PathEscape(string(a.Verb)), query), body, &answer)
	return answer.Changed, err
}

// ReplayParked takes a parked message as if it had just arrived.
func (c *Client) ReplayParked(ctx context.Context, id int64) error {
	return c.call(ctx, http.MethodPost, fmt.Sprintf("/v1/parked/%d/replay", id), nil, nil)
}

// DropParked removes a parked message for good.
func (c *Client) DropParked(ctx context.Context, id int64) error {
	return c.call(ctx, http.MethodPost, fmt.Sprintf("/v1/parked/%d/drop", id), nil, nil)
}

// encodeFields passes JSON on as it was written, and refuses what it would
// have to repair: two ids must never become one on the way.
func encodeFields(fields []apiwire.Field) ([]byte, error) {
	object := []byte{'{'}
	for _, f := range fields {
		var text []byte
		switch v := f.Value.(type) {
		case *string:
			if !utf8.ValidString(*v) {
				return nil, apiwire.Invalid.New("the %s is not UTF-8", f.Key)
			}
			if *v != "" || f.Required {
				text = value.AppendString(nil, *v)
			}
		case *json.RawMessage:
			if text = *v; len(text) > 0 && !json.Valid(text) {
				_, why := value.Decode(text)
				return nil, apiwire.Invalid.New("the %s is not usable JSON: %v", f.Key, why)
			}
		}
		if len(text) == 0 {
			continue
		}
		if len(object) > 1 {
			object = append(object, ',')
		}
		object = fmt.Appendf(object, "%q:%s", f.Key, text)
	}
	return append(object, '}'), nil
}
