// Package doctor looks over a deployment, changes nothing in it, and says what
// to do about each thing that it finds.
package doctor

import (
	"context"
	"fmt"
	"slices"

	"github.com/sagarun/sagarun/internal/settings"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/terminal"
	"github.com/sagarun/sagarun/spec"
)

// Status is a check's verdict.
type Status string

// Unusable is for a store, a broker or a server that cannot be used at all.
const (
	OK       Status = "ok"
	Warning  Status = "warning"
	Problem  Status = "problem"
	Unusable Status = "unusable"
)

// Check is one thing that was looked at.
type Check struct {
	Subject string `json:"subject"`
	Status  Status `json:"status"`
	Detail  string `json:"detail"`
	Remedy  string `json:"remedy,omitempty"`
}

// Report is every check, in the order in which to attend to them.
type Report struct {
	Checks  []Check `json:"checks"`
	Sandbox bool    `json:"sandbox,omitempty"`
}

// Has reports whether any check has this status.
func (r *Report) Has(status Status) bool {
	return slices.ContainsFunc(r.Checks, func(c Check) bool { return c.Status == status })
}

func (r *Report) ok(subject, format string, args ...any) {
	r.add(subject, OK, fmt.Sprintf(format, args...), "")
}

func (r *Report) add(subject string, status Status, detail, remedy string) {
	r.Checks = append(r.Checks, Check{subject, status, detail, remedy})
}

// Examine checks what the settings name.
func Examine(ctx context.Context, s *settings.Settings) *Report {
	r := &Report{Sandbox: s.Sandbox()}
	if s.Server != "" {
		r.server(ctx, s)
		return r
	}
	sagas := r.specs(s.Specs)
	storeID := r.store(ctx, s)
	switch {
	case s.Broker == "":
		r.add("broker", Problem, "none is set", "set --broker or SAGARUN_BROKER to an amqp:// URL, or to sandbox")
	case s.Sandbox():
		r.ok("broker", "the sandbox, so no queue was looked at; name a real broker with --broker")
	default:
		r.broker(ctx, s.Broker, storeID, sagas)
	}
	return r
}

func (r *Report) specs(dir string) []*spec.Definition {
	specs, err := spec.Load(dir)
	if err != nil {
		r.add("specs", Problem, err.Error(), "name the directory with --specs, or make one with sagarun init")
		return nil
	}
	sagas, found := specs.Definitions(), source.Count(specs.Findings())
	switch sound := fmt.Sprintf("%s in %s", terminal.Count(len(sagas), "usable saga"), dir); {
	case found[source.Error] > 0:
		r.add("specs", Problem, sound+", and "+terminal.Count(found[source.Error], "error"), "sagarun validate shows each; a saga with an error cannot be started")
	case found[source.Warning] > 0:
		r.add("specs", Warning, sound+", with "+terminal.Count(found[source.Warning], "warning"), "sagarun validate shows each")
	case len(sagas) == 0:
		r.add("specs", Warning, sound, "put your .yaml files there, or name their directory with --specs")
	default:
		r.ok("specs", "%s", sound)
	}
	return sagas
}

// Print writes the report for a person.
func (r *Report) Print(w *terminal.Writer) {
	styles := map[Status]terminal.Style{OK: terminal.Green, Warning: terminal.Yellow, Problem: terminal.Red, Unusable: terminal.Red}
	width := 0
	for _, c := range r.Checks {
		width = max(width, terminal.Width(c.Subject))
	}
	for _, c := range r.Checks {
		status := terminal.Pad(string(c.Status), len(Unusable))
		w.Line("%s  %s  %s", w.Paint(styles[c.Status], status), terminal.Pad(c.Subject, width), terminal.Safe(c.Detail))
		if c.Remedy != "" {
			w.Line("%*s= %s", len(status)+width+4, "", terminal.Safe(c.Remedy))
		}
	}
}
