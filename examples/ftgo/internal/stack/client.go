package stack

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"
)

var client = &http.Client{Timeout: time.Minute}

// StatusError is an HTTP answer other than success.
type StatusError struct {
	Status int
	Body   string
}

func (e *StatusError) Error() string { return fmt.Sprintf("HTTP %d: %s", e.Status, e.Body) }

// Call makes an HTTP request of a process, with JSON both ways. Either in or
// out may be nil.
func (s *Stack) Call(ctx context.Context, name, method, path string, in, out any) error {
	var body bytes.Buffer
	if in != nil {
		if err := json.NewEncoder(&body).Encode(in); err != nil {
			return err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, s.URL(name)+path, &body)
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	switch {
	case err != nil:
		return err
	case response.StatusCode >= http.StatusMultipleChoices:
		return &StatusError{response.StatusCode, string(bytes.TrimSpace(answer))}
	case out != nil:
		return json.Unmarshal(answer, out)
	}
	return nil
}

// Saga is a saga, or a run of a choreography, as sagarun lists it.
type Saga struct {
	ID     string `json:"id"`
	Saga   string `json:"saga"`
	Status string `json:"status"`
	Reason string `json:"reason"`
}

// Ended reports whether the saga has reached one of its two endings.
func (s Saga) Ended() bool { return s.Status == "completed" || s.Status == "compensated" }

// Sagas lists everything that the engine knows of.
func (s *Stack) Sagas(ctx context.Context) (all []Saga, err error) {
	for query := "?limit=500"; ; {
		var page struct {
			Items []Saga `json:"items"`
			Next  string `json:"next"`
		}
		if err := s.Call(ctx, Engine, http.MethodGet, "/v1/sagas"+query, nil, &page); err != nil {
			return nil, err
		}
		if all = append(all, page.Items...); page.Next == "" {
			return all, nil
		}
		query = "?limit=500&cursor=" + url.QueryEscape(page.Next)
	}
}
