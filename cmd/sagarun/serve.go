package main

import (
	"context"
	"fmt"
	"log/slog"
	"net"

	"github.com/spf13/cobra"

	"github.com/sagarun/sagarun/adapters/httpapi"
	"github.com/sagarun/sagarun/adapters/sandbox"
	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/runtime"
	"github.com/sagarun/sagarun/spec"
)

func init() { register(serveCommand) }

func serveCommand(a *app) *cobra.Command {
	var standIns sandbox.Config
	cmd := &cobra.Command{
		Use:     "serve",
		GroupID: running,
		Short:   "Run the engine, the HTTP API and the dashboard",
		Long: `Run the engine, the HTTP API and the dashboard until interrupted. Specs are read again when they
change; a saga whose file no longer validates keeps its last good revision.

It waits for a broker that is away. To listen beyond loopback, set SAGARUN_TOKEN.`,
		Example: `  sagarun serve --broker sandbox
  sagarun serve --broker amqp://guest:guest@localhost:5672/
  SAGARUN_TOKEN=... sagarun serve --listen :7242 --store postgres://db/sagarun --retention 30d`,
		Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error { return a.serve(cmd.Context(), standIns) },
	}
	flags := cmd.Flags()
	flags.String("listen", "", "the `address` to listen on (default 127.0.0.1:7242)")
	flags.String("tls-cert", "", "speak HTTPS with the certificate in this `file`")
	flags.String("tls-key", "", "the `file` with that certificate's key")
	flags.String("retention", "", "remove sagas this `long` after they end (default keep all)")
	flags.String("log-level", "", "debug, info, warn or error (default info)")
	flags.String("log-format", "", "text or json (default text)")
	standInFlags(cmd, &standIns)
	return cmd
}

func (a *app) serve(ctx context.Context, standIns sandbox.Config) (err error) {
	s, log := a.settings, a.logger(slog.LevelInfo)
	if s.Sandbox() && s.Origin("broker") == settings.FromFile {
		return fmt.Errorf(`%s says "broker: sandbox", but a server must not pass for the real thing by accident. Choose one:
  --broker amqp://guest:guest@localhost:5672/   to serve your services on RabbitMQ
  --broker sandbox                              to serve with stand-ins`, s.File)
	}
	s.Server = "" // this is the server
	if standIns.Specs, err = a.loadSpecs(); err != nil {
		return err
	}
	transport, err := a.newTransport(standIns, log)
	if err == nil {
		err = a.checkStandIns(&standIns, standIns.Specs.Definitions()...)
	}
	if err != nil {
		return err
	}
	api := httpapi.Config{
		Address: s.Listen, CertFile: s.TLSCert, KeyFile: s.TLSKey, Token: s.Token, ReadToken: s.ReadToken,
		Logger: log, Version: version(),
	}
	listener, err := httpapi.Listen(api)
	if err != nil {
		return err
	}
	defer listener.Close()

	st, err := a.openStore(ctx, a.settings.Mode())
	if err != nil {
		return err
	}
	config := a.engineConfig(st, standIns.Specs, log)
	config.Transport = transport
	api.Metrics = a.instrument(ctx, &config)
	engine, err := runtime.New(config)
	if err != nil {
		return err
	}
	a.keepRunning(ctx, engine)
	logSpecs(log, "loaded the specs", standIns.Specs, standIns.Specs.Findings())
	go spec.Watch(ctx, s.Specs, standIns.Specs, func(next *spec.Catalog, findings []spec.Finding) {
		if stand, ok := transport.(*sandbox.Transport); ok {
			stand.SetSpecs(next)
		}
		engine.SetSpecs(next)
		logSpecs(log, "reloaded the specs", next, findings)
	})
	log.Info("serving", "url", urlOf(listener.Addr(), s.TLSCert != ""), "store_id", st.Identity().ID, "version", version())
	api.Engine = engine
	return httpapi.Serve(ctx, listener, api)
}

func urlOf(address net.Addr, secure bool) string {
	if secure {
		return "https://" + address.String()
	}
	return "http://" + address.String()
}

func logSpecs(log *slog.Logger, what string, specs *spec.Catalog, findings []spec.Finding) {
	for _, f := range findings {
		level := map[source.Severity]slog.Level{source.Error: slog.LevelError, source.Warning: slog.LevelWarn, source.Note: slog.LevelDebug}[f.Severity]
		log.Log(context.Background(), level, fmt.Sprintf("%s:%d:%d: %s [%s]", f.File, f.Line, f.Column, f.Message, f.Rule), "remedy", f.Remedy)
	}
	log.Info(what, "sagas", specs.Names())
}
