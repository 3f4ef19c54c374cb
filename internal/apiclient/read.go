package apiclient

import (
	"context"
	"fmt"
	"net/url"
	"strconv"
	"time"

	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/runtime"
)

// Get returns a saga with its whole history.
func (c *Client) Get(ctx context.Context, id string) (*runtime.Saga, error) {
	var saga runtime.Saga
	if err := c.get(ctx, apiwire.SagaURL(id, "", nil), &saga); err != nil {
		return nil, err
	}
	return &saga, nil
}

// List returns sagas, newest first.
func (c *Client) List(ctx context.Context, q runtime.Query) (page runtime.Page[runtime.Summary], err error) {
	query := paging(q.Paging)
	setIfAny(query, "saga", q.Saga)
	setIfAny(query, "prefix", q.Prefix)
	for _, status := range q.Statuses {
		query.Add("status", string(status))
	}
	if !q.Since.IsZero() {
		query.Set("since", q.Since.UTC().Format(time.RFC3339Nano))
	}
	err = c.get(ctx, apiwire.WithQuery("/v1/sagas", query), &page)
	return page, err
}

// ListParked returns parked messages, newest first.
func (c *Client) ListParked(ctx context.Context, p runtime.Paging) (page runtime.Page[runtime.Parked], err error) {
	err = c.get(ctx, apiwire.WithQuery("/v1/parked", paging(p)), &page)
	return page, err
}

// GetParked returns one parked message with its whole body.
func (c *Client) GetParked(ctx context.Context, id int64) (message runtime.Parked, err error) {
	err = c.get(ctx, fmt.Sprintf("/v1/parked/%d", id), &message)
	return message, err
}

// Definitions lists what the server has loaded.
func (c *Client) Definitions(ctx context.Context) ([]apiwire.Definition, error) {
	var list apiwire.List[apiwire.Definition]
	err := c.get(ctx, "/v1/definitions", &list)
	return list.Items, err
}

// Info describes the server.
func (c *Client) Info(ctx context.Context) (info apiwire.Info, err error) {
	err = c.get(ctx, "/v1/info", &info)
	return info, err
}

func paging(p runtime.Paging) url.Values {
	query := url.Values{}
	setIfAny(query, "cursor", string(p.Cursor))
	if p.Limit != 0 {
		query.Set("limit", strconv.Itoa(p.Limit))
	}
	return query
}

func setIfAny(query url.Values, key, text string) {
	if text != "" {
		query.Set(key, text)
	}
}
