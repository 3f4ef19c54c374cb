package doctor

import (
	"cmp"
	"context"

	"github.com/sagarun/sagarun/internal/apiclient"
	"github.com/sagarun/sagarun/internal/apiwire"
	"github.com/sagarun/sagarun/internal/settings"
)

func (r *Report) server(ctx context.Context, s *settings.Settings) {
	const further = "run doctor with that server's own settings, and no --server, to check its specs, store and queues"
	var info apiwire.Info
	client, err := apiclient.New(s.Server, cmp.Or(s.Token, s.ReadToken))
	if err == nil {
		defer client.Close()
		info, err = client.Info(ctx)
	}
	switch r.Sandbox = info.Sandbox; {
	case err != nil:
		r.add("server", Unusable, err.Error(), "check --server and SAGARUN_TOKEN, and that sagarun serve is running there")
	case info.Trouble != "":
		r.add("server", Unusable, info.Trouble, further)
	default:
		r.add("server", OK, "sagarun "+info.Version+" is ready", further)
	}
}
