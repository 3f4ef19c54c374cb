package runtime

import (
	"context"
	"strconv"
	"time"
	"unicode/utf8"

	"github.com/sagarun/sagarun/internal/batch"
	"github.com/sagarun/sagarun/internal/core"
	"github.com/sagarun/sagarun/internal/store"
)

// Parked is a reply or an event that could not be used, and was stored instead.
type Parked struct {
	ID     int64     `json:"id"`
	At     time.Time `json:"at"`
	Reason string    `json:"reason"`
	// Kind is "reply" or "event".
	Kind string `json:"kind"`
	// SagaID is the saga that a reply's correlation id leads to, if any.
	SagaID        string `json:"saga_id,omitempty"`
	MessageID     string `json:"message_id,omitempty"`
	CorrelationID string `json:"correlation_id,omitempty"`
	Type          string `json:"type,omitempty"`
	Outcome       string `json:"outcome,omitempty"`
	Exchange      string `json:"exchange,omitempty"`
	RoutingKey    string `json:"routing_key,omitempty"`

	// Size is the length of the body, of which a list gives only the first KiB.
	Size int64 `json:"size"`
	// The body is in Body if it is UTF-8, and otherwise in Bytes.
	Body  string `json:"body"`
	Bytes []byte `json:"body_base64,omitempty"`
}

func parked(tx *store.Tx, p *store.Parked) Parked {
	out := Parked{
		ID: p.N, At: p.At.Time(), Reason: p.Reason, Kind: "reply", MessageID: p.ID, CorrelationID: p.CorrelationID,
		Type: p.Type, Outcome: p.Outcome, Exchange: p.Exchange, RoutingKey: p.RoutingKey, Size: p.Size,
	}
	if p.Event {
		out.Kind = "event"
	} else if key, ok := core.MessageKey(p.CorrelationID); ok {
		out.SagaID = tx.IDOf(key)
	}
	text := p.Body
	// A list may have cut the body inside a character.
	for cut := 1; int64(len(p.Body)) < p.Size && cut < utf8.UTFMax && cut <= len(p.Body) && !utf8.Valid(text); cut++ {
		text = p.Body[:len(p.Body)-cut]
	}
	if utf8.Valid(text) {
		out.Body = string(text)
	} else {
		out.Bytes = p.Body
	}
	return out
}

// ListParked returns parked messages, newest first.
func (e *Engine) ListParked(ctx context.Context, p Paging) (Page[Parked], error) {
	page := Page[Parked]{Items: []Parked{}}
	limit, place, err := p.read("parked")
	if err != nil {
		return page, err
	}
	before, err := strconv.ParseInt(place, 10, 64)
	if err != nil && p.Cursor != "" {
		return page, p.badCursor()
	}
	err = e.view(ctx, func(tx *store.Tx) error {
		for i, message := range tx.ListParked(before, limit+1) {
			if i == limit {
				page.Next = cursor("parked", strconv.FormatInt(page.Items[i-1].ID, 10))
				break
			}
			page.Items = append(page.Items, parked(tx, &message))
		}
		return nil
	})
	return page, err
}

// GetParked returns one parked message with its whole body.
func (e *Engine) GetParked(ctx context.Context, id int64) (message Parked, err error) {
	err = e.view(ctx, func(tx *store.Tx) error {
		p, found := tx.FindParked(id)
		if !found {
			return batch.NoParked(id)
		}
		message = parked(tx, &p)
		return nil
	})
	return message, err
}

// ReplayParked takes a parked message as if it had just arrived. If it still
// cannot be used it stays parked, and the error wraps ErrRefused.
func (e *Engine) ReplayParked(ctx context.Context, id int64) error {
	return e.settleParked(ctx, "replay", id, &batch.Request{Replay: id})
}

// DropParked removes a parked message for good. If it is a reply to some saga,
// that saga's history says so.
func (e *Engine) DropParked(ctx context.Context, id int64) error {
	return e.settleParked(ctx, "drop", id, &batch.Request{Drop: id})
}

func (e *Engine) settleParked(ctx context.Context, action string, id int64, r *batch.Request) error {
	if id <= 0 {
		return batch.NoParked(id)
	}
	if err := e.submit(ctx, r); err != nil {
		return err
	}
	if r.Changed {
		e.log.Info("operator action", "action", action, "parked_id", id)
	}
	return r.Err
}
