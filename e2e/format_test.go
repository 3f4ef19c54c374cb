package e2e

import (
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
)

func TestStoresOfFormat1OpenAndFinish(t *testing.T) {
	t.Parallel()
	t.Run("sqlite", func(t *testing.T) {
		p := newProject(t)
		p.write("old.db", shipped(t, "e2e/testdata/format-1/sagarun.db"))
		p.finishFormat1("old.db")
	})
	t.Run("postgres", func(t *testing.T) {
		p, store := newProject(t), testenv.Postgres(t)
		u, err := url.Parse(store)
		must(t, err)
		db, err := pgx.Connect(t.Context(), store)
		must(t, err)
		defer db.Close(t.Context())
		own := strings.NewReplacer("CREATE SCHEMA fixture;", "", "fixture.", u.Query().Get("search_path")+".")
		_, err = db.Exec(t.Context(), own.Replace(shipped(t, "e2e/testdata/format-1/postgres.sql")))
		must(t, err)
		p.finishFormat1(store)
	})
}

// finishFormat1 has no spec file, so the sagas must run on what the store holds.
func (p *project) finishFormat1(store string) {
	p.env = append(p.env, "SAGARUN_STORE="+store, "SAGARUN_BROKER=sandbox")
	must(p, os.Mkdir(p.path("sagas"), 0o755))
	sagas := map[string][2]runtime.Status{
		"completed":      {runtime.Completed, runtime.Completed},
		"compensated":    {runtime.Compensated, runtime.Compensated},
		"stuck":          {runtime.Stuck, runtime.Completed},
		"waiting":        {runtime.Waiting, runtime.Completed},
		"awaiting-event": {runtime.Running, runtime.Completed},
		"compensating":   {runtime.Compensating, runtime.Compensated},
		"large-child":    {runtime.Running, runtime.Completed},
		"unsent":         {runtime.Running, runtime.Completed},
	}
	for id, status := range sagas {
		equal(p, "the stored status of "+id, p.show(id).Status, status[0])
	}
	equal(p, "an output", compact(p, p.show("completed").Output), `{"table":3544790567247868102,"total":19.00}`)
	p.run(0, "verify")

	p.serve()
	p.run(0, "retry", "stuck")
	p.run(0, "signal", "awaiting-event", "Paid")
	for id, status := range sagas {
		p.reaches(id, status[1])
	}
	charges := map[string]bool{}
	for _, e := range p.show("stuck").History {
		if e.Step == "charge" && e.MessageID != "" {
			charges[e.MessageID] = true
		}
	}
	equal(p, "ids under which the charge went, before and after the upgrade", len(charges), 1)
	equal(p, "unfinished sagas", len(p.list("--status", "waiting,running,compensating,stuck").Items), 0)
	p.run(0, "verify")
}
