package httpapi

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/runtime"
)

// heartbeat keeps proxies from closing a quiet stream.
const heartbeat = 15 * time.Second

// followSaga sends a saga's history as server-sent events until it settles.
func followSaga(c *call) error {
	id, err := c.sagaID()
	if err != nil {
		return err
	}
	c.query.Set("after", cmp.Or(c.r.Header.Get("Last-Event-ID"), c.query.Get("after")))
	after, err := c.number("after")
	if err != nil {
		return err
	}
	ctx, release := c.holding()
	defer release()

	var status runtime.Status
	frames := make(chan string, 16)
	go func() {
		defer close(frames)
		status, err = c.Engine.Follow(ctx, id, func(e runtime.Event) {
			if e.Seq > after {
				frames <- fmt.Sprintf("id: %d\n%s", e.Seq, frame(apiwire.EventHistory, e))
			} else if e.Seq == 1 {
				frames <- comment // the saga exists, so the answer can begin
			}
		})
	}()
	s := &stream{call: c, broken: release}
	s.relay(frames)

	if err != nil && c.closing.Err() != nil {
		err = apiwire.Unavailable.New("the server is shutting down; saga %s is stored and will go on", id)
	}
	switch {
	case err == nil:
		s.write(frame(apiwire.EventEnd, apiwire.Ending{Status: status}), true)
	case s.begun:
		s.write(frame(apiwire.EventProblem, apiwire.ProblemOf(err)), true)
	default:
		return err
	}
	return nil
}

const comment = ":\n\n"

func frame(name string, data any) string {
	var b strings.Builder
	b.WriteString("event: " + name + "\ndata: ")
	_ = encode(&b, data) // our own types always encode, and on one line
	return b.String() + "\n"
}

type stream struct {
	*call
	begun bool
	// broken is called when the caller has gone.
	broken func()
}

// relay writes frames until there are no more.
func (s *stream) relay(frames <-chan string) {
	pulse := time.NewTicker(heartbeat)
	defer pulse.Stop()
	for {
		select {
		case text, ok := <-frames:
			if !ok {
				return
			}
			s.write(text, len(frames) == 0)
		case <-pulse.C:
			s.write(comment, true)
		}
	}
}

func (s *stream) write(text string, flush bool) {
	if !s.begun {
		s.begun = true
		s.w.Header().Set("X-Accel-Buffering", "no") // for nginx
		s.begin(http.StatusOK, "text/event-stream")
	}
	s.allowWriting()
	control := http.NewResponseController(s.w)
	_, err := fmt.Fprint(s.w, text)
	if err == nil && flush {
		err = control.Flush()
		// Over HTTP/2 a deadline ends the stream even while nothing is being written.
		_ = control.SetWriteDeadline(time.Time{})
	}
	if err != nil {
		s.broken()
	}
}
