package apiclient

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"strconv"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/runtime"
)

// Wait returns once a saga has ended or is stuck.
func (c *Client) Wait(ctx context.Context, id string) (runtime.Status, error) {
	return c.Follow(ctx, id, nil)
}

// Follow is Wait, but first calls each with the saga's history so far, and then
// with every further event.
func (c *Client) Follow(ctx context.Context, id string, each func(runtime.Event)) (runtime.Status, error) {
	query := url.Values{}
	if each == nil {
		query.Set("after", strconv.Itoa(math.MaxInt32))
		each = func(runtime.Event) {}
	}
	var ending apiwire.Ending
	err := c.exchange(ctx, http.MethodGet, apiwire.SagaURL(id, "/events", query), nil, "text/event-stream", func(r io.Reader) error {
		lines := bufio.NewReader(r)
		for {
			name, data, err := nextEvent(lines)
			switch {
			case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
				return fmt.Errorf("it hung up while saga %s, which is stored, was being followed", id)
			case err != nil:
				return err
			case name == apiwire.EventEnd:
				_, _ = io.Copy(io.Discard, lines) // so that the connection can be used again
				return json.Unmarshal(data, &ending)
			case name == apiwire.EventProblem:
				var p apiwire.Problem
				if err := json.Unmarshal(data, &p); err != nil {
					return err
				}
				return &p
			case name == apiwire.EventHistory:
				var event runtime.Event
				if err := json.Unmarshal(data, &event); err != nil {
					return err
				}
				each(event)
			}
		}
	})
	return ending.Status, err
}

// nextEvent reads a server-sent event. Ours have one line of data, after the name.
func nextEvent(lines *bufio.Reader) (name string, data []byte, err error) {
	for {
		line, err := lines.ReadBytes('\n')
		if err != nil {
			return "", nil, err
		}
		switch field, text, _ := bytes.Cut(bytes.TrimSpace(line), []byte(": ")); string(field) {
		case "event":
			name = string(text)
		case "data":
			return name, text, nil
		}
	}
}
