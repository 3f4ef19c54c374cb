package participant

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// Handle makes fn the handler of the named command, whose JSON body is decoded
// into a T. What fn returns decides the reply:
//
//   - nil is success, with the type and body given to [Tx.Reply], if any.
//   - An error made by [Refuse] is failure.
//   - Any other error, or a panic, is retry.
//
// Only success keeps what fn wrote and published. If the transaction cannot
// commit fn may run again, so whatever it does outside tx must be safe to repeat.
//
// Handle panics if the name is unusable or taken, or if Run has been called.
func Handle[T any](s *Service, command string, fn func(ctx context.Context, tx *Tx, cmd T) error) {
	s.register(s.commands, "command", command, func(ctx context.Context, tx *Tx, body []byte) error {
		var cmd T
		if err := decode(body, &cmd); err != nil {
			return tx.message.cannotUse("InvalidCommand", fmt.Errorf("the body of %s does not fit its handler: %w", command, err))
		}
		return fn(ctx, tx, cmd)
	})
}

// Subscribe makes fn the handler of the named event, whose JSON body is decoded
// into a T. Each event takes effect once, however often it is delivered.
// Events may come in any order.
//
// If fn fails or panics, the event is set aside in the database and tried again
// at growing intervals until fn returns nil or an error made by [Refuse]. Other
// events go on meanwhile.
//
// Subscribe panics if the name is unusable or taken, or if Run has been called.
func Subscribe[T any](s *Service, event string, fn func(ctx context.Context, tx *Tx, event T) error) {
	for word := range strings.SplitSeq(event, ".") {
		if word == "*" || word == "#" {
			panic(fmt.Sprintf("participant: event %q is a pattern: subscribe to each event by name", event))
		}
	}
	s.register(s.events, "event", event, func(ctx context.Context, tx *Tx, body []byte) error {
		var e T
		if err := decode(body, &e); err != nil {
			return fmt.Errorf("the body of %s does not fit its handler: %w", event, err)
		}
		return fn(ctx, tx, e)
	})
}

// Refuse returns the error with which a handler says no for a business reason.
// The reply is a failure with this type, such as "CardDeclined", and this body,
// which may be nil. The error may be wrapped.
func Refuse(replyType string, body any) error {
	r, err := newReply(failure, replyType, body)
	if err != nil {
		return err
	}
	return &refusal{r}
}

// Refusal reports whether err was made by [Refuse], and with which type.
func Refusal(err error) (replyType string, ok bool) {
	if r, ok := errors.AsType[*refusal](err); ok {
		return r.reply.Type, true
	}
	return "", false
}

type refusal struct{ reply reply }

func (r *refusal) Error() string { return "refused: " + r.reply.Type }

type handler func(ctx context.Context, tx *Tx, body []byte) error

func (s *Service) register(handlers map[string]handler, kind, name string, h handler) {
	if err := checkName("the name of "+kind, name); err != nil {
		panic("participant: " + err.Error())
	}
	if s.started.Load() {
		panic(fmt.Sprintf("participant: the handler of %s %q comes too late: add every handler before Run", kind, name))
	}
	if handlers[name] != nil {
		panic(fmt.Sprintf("participant: %s %q already has a handler", kind, name))
	}
	handlers[name] = h
}

// decode reads numbers into an `any` as json.Number, since a float64 would
// round a 64-bit id. An empty body leaves v as it is.
func decode(body []byte, v any) error {
	body = bytes.TrimSpace(body)
	if len(body) == 0 {
		return nil
	}
	d := json.NewDecoder(bytes.NewReader(body))
	d.UseNumber()
	if err := d.Decode(v); err != nil {
		return err
	}
	if d.InputOffset() != int64(len(body)) {
		return errors.New("there is more after the JSON value")
	}
	return nil
}

// maxBody is the most that sagarun takes by default, and well under the size
// at which a broker would refuse a message from the outbox for ever.
const maxBody = 4 << 20

func encode(body any) ([]byte, error) {
	if body == nil {
		return []byte("{}"), nil
	}
	var b bytes.Buffer
	e := json.NewEncoder(&b)
	e.SetEscapeHTML(false)
	if err := e.Encode(body); err != nil {
		return nil, err
	}
	data := bytes.TrimSpace(b.Bytes())
	if len(data) > maxBody {
		return nil, fmt.Errorf("the body is %d bytes and the limit is 4 MiB: send a reference to the data instead", len(data))
	}
	return data, nil
}
