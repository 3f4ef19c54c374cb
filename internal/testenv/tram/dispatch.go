package tram

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// Unlock is the class name of the command that releases a lock.
const Unlock = "io.eventuate.tram.sagas.common.SagaUnlockCommand"

var idFormat = regexp.MustCompile(`^[0-9a-f]{16}-[0-9a-f]{16}$`)

func (s *Service) take(body []byte) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var m Message
	if err := json.Unmarshal(body, &m); err != nil {
		return err
	}
	h := m.Headers
	switch {
	case !idFormat.MatchString(h["ID"]):
		return errors.New("the ID is missing or malformed")
	case !json.Valid([]byte(m.Payload)):
		return errors.New("the payload is not JSON")
	case s.seen[h["ID"]]:
		s.repeats++
		return nil
	}
	s.seen[h["ID"]] = true

	if event := h["event-type"]; event != "" {
		if handle := s.handlers[event]; handle != nil {
			s.handled = append(s.handled, m)
			handle(m)
		}
		return nil
	}
	s.handled = append(s.handled, m)
	return s.dispatch(m)
}

func (s *Service) dispatch(command Message) error {
	h := command.Headers
	if !idFormat.MatchString(h["command_saga_id"]) || h["command_saga_type"] == "" {
		return errors.New("the saga's id or type is missing or malformed")
	}
	if h["command_type"] == Unlock {
		target := h["command_resource"]
		if s.locks[target] != h["command_saga_id"] {
			return fmt.Errorf("the saga does not hold the lock %q", target)
		}
		delete(s.locks, target)
		return nil
	}
	handle := s.handlers[h["command_type"]]
	if handle == nil {
		return fmt.Errorf("no handler takes %q", h["command_type"])
	}
	for _, r := range handle(command) {
		if err := s.reply(command, r); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) reply(command Message, r Reply) error {
	to, saga := command.Headers["command_reply_to"], command.Headers["command_saga_id"]
	if to == "" {
		return errors.New("a handler answered a command that has no reply channel")
	}
	outcome, generic := "SUCCESS", "io.eventuate.tram.commands.common.Success"
	if r.Failure {
		outcome, generic = "FAILURE", "io.eventuate.tram.commands.common.Failure"
	}
	h := map[string]string{
		"PARTITION_ID": rand.Text(), "reply_to_message_id": command.Headers["ID"],
		"reply_outcome-type": outcome, "reply_type": cmp.Or(r.Type, generic),
	}
	for name, value := range command.Headers {
		if rest, echoed := strings.CutPrefix(name, "command_"); echoed {
			h["commandreply_"+rest] = value
		}
	}
	if r.Lock != "" {
		if cmp.Or(s.locks[r.Lock], saga) != saga {
			return fmt.Errorf("another saga holds the lock %q", r.Lock)
		}
		s.locks[r.Lock], h["saga-locked-target"] = saga, r.Lock
	}
	m := newMessage(to, cmp.Or(r.Payload, "{}"), h)
	if r.Twice {
		if err := s.publish(m); err != nil {
			return err
		}
	}
	return s.publish(m)
}
