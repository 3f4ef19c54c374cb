package main

import (
	"context"
	"errors"
)

func (a *app) startBatch(context.Context, *startOptions) error {
	return errors.New("--batch is not built yet")
}
