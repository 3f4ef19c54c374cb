package main

import (
	"cmp"
	"context"

	"github.com/sagarun/sagarun/internal/apiclient"
	"github.com/sagarun/sagarun/internal/value"
)

// newClient does no I/O.
func (a *app) newClient() (*apiclient.Client, error) {
	client, err := apiclient.New(a.settings.Server, cmp.Or(a.settings.Token, a.settings.ReadToken))
	if err == nil {
		a.onClose(client.Close)
	}
	return client, err
}

// serverSchema returns the schema of a saga's input on the server, or nil. If
// the server is a sandbox, it says so, and also returns the schema's first example.
func (a *app) serverSchema(ctx context.Context, saga string) (schema, example any, err error) {
	client, err := a.newClient()
	if err != nil {
		return nil, nil, err
	}
	info, err := client.Info(ctx)
	if err != nil {
		return nil, nil, err
	}
	definitions, err := client.Definitions(ctx)
	for _, def := range definitions {
		if def.Name == saga && def.InputSchema != nil {
			schema, _ = value.Decode(def.InputSchema) // without it, the server still checks the input
		}
	}
	if info.Sandbox {
		a.saySandbox()
		object, _ := schema.(map[string]any)
		if examples, _ := object["examples"].([]any); len(examples) > 0 {
			example = examples[0]
		}
	}
	return schema, example, err
}
