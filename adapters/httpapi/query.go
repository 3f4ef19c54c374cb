package httpapi

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/internal/duration"
	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/runtime"
)

const longestWait = time.Hour

// parseQuery refuses a parameter that the route does not take: a misspelt
// dry_run must not be a real run.
func (c *call) parseQuery(known []string) (err error) {
	if c.query, err = url.ParseQuery(c.r.URL.RawQuery); err != nil {
		return apiwire.Malformed.New("the query cannot be read: %v", err)
	}
	for _, key := range slices.Sorted(maps.Keys(c.query)) {
		switch values := c.query[key]; {
		case !slices.Contains(known, key):
			return apiwire.Malformed.New("unknown parameter %.80q; %s", key, advice(key, known))
		case len(values) > 1 && key != "status":
			return apiwire.Malformed.New("the parameter %s is given twice", key)
		case !utf8.ValidString(values[0]):
			return apiwire.Malformed.New("the parameter %s is not UTF-8", key)
		}
	}
	if text := c.query.Get("wait"); text != "" {
		if c.wait, err = duration.Parse(text); err != nil || c.wait > longestWait {
			return apiwire.Malformed.New("wait must be a duration such as 10s, of at most %s, not %.80q", duration.Format(longestWait), text)
		}
	}
	return nil
}

func advice(unknown string, known []string) string {
	if near, ok := suggest.Nearest(unknown, known); ok {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return "this route takes " + cmp.Or(strings.Join(known, ", "), "none")
}

// sagaID also takes the id from the query, since some proxies rewrite or refuse
// a slash in a path even when it is encoded.
func (c *call) sagaID() (string, error) {
	id := c.r.PathValue("id")
	if !c.query.Has("id") {
		return id, nil
	}
	if id != "-" {
		return "", apiwire.Malformed.New("with the parameter id, write - for the id in the path")
	}
	return c.query.Get("id"), nil
}

func (c *call) number(key string) (int, error) {
	text := cmp.Or(c.query.Get(key), "0")
	n, err := strconv.Atoi(text)
	if err != nil {
		return 0, apiwire.Malformed.New("%s must be a whole number, not %.80q", key, text)
	}
	return n, nil
}

// flag takes a bare ?key as true.
func (c *call) flag(key string) (bool, error) {
	if !c.query.Has(key) {
		return false, nil
	}
	on, err := strconv.ParseBool(cmp.Or(c.query.Get(key), "true"))
	if err != nil {
		return false, apiwire.Malformed.New("%s must be true or false, not %.80q", key, c.query.Get(key))
	}
	return on, nil
}

func (c *call) paging() (runtime.Paging, error) {
	limit, err := c.number("limit")
	return runtime.Paging{Cursor: runtime.Cursor(c.query.Get("cursor")), Limit: limit}, err
}

func (c *call) sagaQuery() (q runtime.Query, err error) {
	q.Saga, q.Prefix = c.query.Get("saga"), c.query.Get("prefix")
	for status := range strings.FieldsFuncSeq(strings.Join(c.query["status"], ","), func(r rune) bool { return r == ',' }) {
		q.Statuses = append(q.Statuses, runtime.Status(status))
	}
	if text := c.query.Get("since"); text != "" {
		if age, err := duration.Parse(text); err == nil {
			q.Since = time.Now().Add(-age)
		} else if q.Since, err = time.Parse(time.RFC3339, text); err != nil {
			return q, apiwire.Malformed.New("since must be an age such as 2h or a time such as 2026-01-02T15:04:05Z, with + written as %%2B, not %.80q", text)
		}
	}
	q.Paging, err = c.paging()
	return q, err
}
