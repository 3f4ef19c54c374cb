package participant

import (
	"context"
	"crypto/rand"
	"fmt"
)

// Call runs a command's handler directly, in a transaction of its own, which is
// how a test reaches it without a broker or Run. The command and its reply go
// through JSON as they would on the wire; the reply's body is decoded into
// result unless that is nil.
//
// Every call is a new command. The error is the handler's own, so see [Refusal].
func (s *Service) Call(ctx context.Context, command string, body, result any) (replyType string, err error) {
	h := s.commands[command]
	if h == nil {
		return "", fmt.Errorf("participant: %s has no handler for %q", s.config.Channel, command)
	}
	data, err := encode(body)
	if err != nil {
		return "", fmt.Errorf("participant: call %s: %w", command, err)
	}
	m := &message{ID: rand.Text(), Type: command}
	var r reply
	err = s.Transact(ctx, func(ctx context.Context, tx *Tx) error {
		tx.message, tx.reply = m, emptyReply(success, "")
		err := h(ctx, tx, data)
		r = tx.reply
		return err
	})
	if err != nil {
		return "", err
	}
	if result != nil {
		if err := decode(r.Body, result); err != nil {
			return r.Type, fmt.Errorf("participant: %s succeeded, but its reply does not fit a %T: %w", command, result, err)
		}
	}
	return r.Type, nil
}
