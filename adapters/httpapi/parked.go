package httpapi

import (
	"context"
	"net/http"
	"strconv"

	"github.com/sagarun/sagarun/internal/apiwire"
)

func listParked(c *call) error {
	p, err := c.paging()
	if err != nil {
		return err
	}
	return c.answer(c.Engine.ListParked(c.ctx, p))
}

func (c *call) parkedID() (int64, error) {
	id, err := strconv.ParseInt(c.r.PathValue("number"), 10, 64)
	if err != nil {
		return 0, apiwire.NotFound.New("there is no parked message %.80q; their ids are the numbers that /v1/parked lists", c.r.PathValue("number"))
	}
	return id, nil
}

func getParked(c *call) error {
	id, err := c.parkedID()
	if err != nil {
		return err
	}
	return c.answer(c.Engine.GetParked(c.ctx, id))
}

func actOnParked(act func(context.Context, int64) error) func(*call) error {
	return func(c *call) error {
		id, err := c.parkedID()
		if err != nil {
			return err
		}
		if err := c.decodeBody(nil); err != nil {
			return err
		}
		if err := act(c.ctx, id); err != nil {
			return err
		}
		c.begin(http.StatusNoContent, "")
		return nil
	}
}
