package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/internal/value"
)

// readBody charges the body to the server's budget as it arrives, so that a
// length that is only claimed costs nothing.
func (c *call) readBody() error {
	const chunk = 64 << 10
	tooLarge := func() error {
		return apiwire.TooLarge.New("the request is larger than %d bytes; the limit on an input is %d (max_size)", c.maxBody, c.Engine.MaxSize())
	}
	if c.r.ContentLength > c.maxBody {
		return tooLarge()
	}
	control := http.NewResponseController(c.w)
	_ = control.SetReadDeadline(time.Now().Add(c.Timeout)) // a writer that has no deadlines goes without
	var body bytes.Buffer
	for {
		n, err := body.ReadFrom(io.LimitReader(c.r.Body, chunk))
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return apiwire.TooSlow.New("the request's body did not arrive within %s; nothing was done", c.Timeout)
		case err != nil:
			return apiwire.Malformed.New("the request's body was cut short: %v", err)
		case int64(body.Len()) > c.maxBody:
			return tooLarge()
		case !c.bodies.TryAcquire(n):
			return apiwire.Overloaded.New("too many large requests are being worked on; nothing was done, so try again shortly")
		}
		if c.bodyBytes += n; n < chunk {
			_ = control.SetReadDeadline(time.Time{}) // or it would cut a wait short
			c.body = body.Bytes()
			return nil
		}
	}
}

// decodeBody takes no body at all as {}.
func (c *call) decodeBody(fields []apiwire.Field) error {
	text := c.body
	if len(bytes.TrimSpace(text)) == 0 {
		text = []byte("{}")
	}
	if !json.Valid(text) {
		_, why := value.Decode(text)
		return apiwire.Malformed.New("the request's body is not JSON: %v", why)
	}
	return decodeObject(text, fields)
}

// decodeObject fills fields from valid JSON. Unlike json.Unmarshal it refuses
// a key that is unknown, repeated or in the wrong case, and a string that would
// have to be repaired.
func decodeObject(text []byte, fields []apiwire.Field) error {
	d := json.NewDecoder(bytes.NewReader(text))
	if first, _ := d.Token(); first != json.Delim('{') {
		return apiwire.Invalid.New("expected a JSON object, not %.40s", bytes.TrimSpace(text))
	}
	keys, seen := make([]string, len(fields)), make([]bool, len(fields))
	for i, f := range fields {
		keys[i] = f.Key
	}
	for d.More() {
		token, _ := d.Token()
		key, _ := token.(string)
		var raw json.RawMessage
		if err := d.Decode(&raw); err != nil {
			return apiwire.Malformed.New("the request's body is not JSON: %v", err)
		}
		i := slices.Index(keys, key)
		switch {
		case i < 0:
			return apiwire.Invalid.New("unknown key %.80q; %s", key, advice(key, keys))
		case seen[i]:
			return apiwire.Invalid.New("the key %q is given twice", key)
		}
		seen[i] = true
		if err := fill(fields[i], raw); err != nil {
			return err
		}
	}
	for i, f := range fields {
		if f.Required && !seen[i] {
			return apiwire.Invalid.New("the key %q is required", f.Key)
		}
	}
	return nil
}

func fill(f apiwire.Field, raw json.RawMessage) error {
	switch target := f.Value.(type) {
	case *json.RawMessage:
		*target = raw
	case *string:
		v, err := value.Decode(raw)
		if err != nil {
			return apiwire.Invalid.New("%q is not usable JSON: %v", f.Key, err)
		}
		text, ok := v.(string)
		switch {
		case !ok && (v != nil || f.Required):
			return apiwire.Invalid.New("%q must be a string, in quotes, not %.40s", f.Key, raw)
		case ok && text == "" && f.Key == "id":
			// Likely an unset variable, and each repeat would start another saga.
			return apiwire.Invalid.New(`"id" is empty; give one, or leave the key out to have one drawn`)
		}
		*target = text
	}
	return nil
}
