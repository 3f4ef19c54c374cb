package httpapi

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"
	"time"

	"github.com/sagarun/sagarun/adapters/postgres"
	"github.com/sagarun/sagarun/adapters/sqlite"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/internal/testenv"
	"github.com/sagarun/sagarun/runtime"
)

// BenchmarkMillion times requests, from the handler inwards, on a store of a
// million sagas. They began at 1,000 a second until just now, which is the
// hardest case for the dashboard's chart.
func BenchmarkMillion(b *testing.B) {
	b.Run("sqlite", func(b *testing.B) {
		st, err := sqlite.Open(b.Context(), filepath.Join(b.TempDir(), "million.db"))
		if err != nil {
			b.Fatal(err)
		}
		defer st.Close()
		benchmarkPages(b, st)
	})
	b.Run("postgres", func(b *testing.B) {
		st, err := postgres.Open(b.Context(), testenv.Postgres(b))
		if err != nil {
			b.Fatal(err)
		}
		defer st.Close()
		benchmarkPages(b, st)
	})
}

// fillMillion stores ten kinds of saga, of which 1 in 10 is compensated and
// about 1 in 1,000 stuck. Lists read neither states nor histories, so a state
// here is only padding, of a usual size.
func fillMillion(b *testing.B, st runtime.Store) {
	const total, step = 1_000_000, 100_000
	exec := func(sql string, args ...any) {
		err := store.Update(b.Context(), st, func(tx *store.Tx) error {
			tx.Exec(sql, args...)
			return nil
		})
		if err != nil {
			b.Fatal(err)
		}
	}
	origin := time.Now().Add(-total * time.Millisecond).UnixMicro()
	for from := int64(0); from < total; from += step {
		exec(`WITH RECURSIVE series (n) AS (SELECT CAST(? AS BIGINT) + 1 UNION ALL SELECT n + 1 FROM series WHERE n < ?)
			INSERT INTO sagas (key, id, name, revision, status, reason, version, created_at, updated_at, state)
			SELECT n, 'order-' || (1000000 + n), 'saga-' || (n / 10 % 10), 'r1',
				CASE WHEN n % 997 = 0 THEN 'stuck' WHEN n % 991 = 0 THEN 'running' WHEN n % 10 = 0 THEN 'compensated' ELSE 'completed' END,
				'', 7, ? + n * 1000, ? + n * 1000, ? FROM series`, from, from+step, origin, origin, make([]byte, 600))
	}
	exec(`INSERT INTO counts (name, revision, status, slot, n) SELECT name, 'r1', status, 0, count(*) FROM sagas GROUP BY name, status`)
	exec(`ANALYZE sagas`)
}

func benchmarkPages(b *testing.B, st runtime.Store) {
	fillMillion(b, st)
	engine, err := runtime.New(runtime.Config{Store: st})
	if err != nil {
		b.Fatal(err)
	}
	handler, err := Handler(Config{Engine: engine})
	if err != nil {
		b.Fatal(err)
	}
	get := func(b *testing.B, path string) []byte {
		w := httptest.NewRecorder()
		if handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "http://localhost"+path, nil)); w.Code != http.StatusOK {
			b.Fatalf("%s: %d %s", path, w.Code, w.Body)
		}
		return w.Body.Bytes()
	}
	var page runtime.Page[runtime.Summary]
	for range 100 {
		if err := json.Unmarshal(get(b, "/v1/sagas?limit=1000&cursor="+string(page.Next)), &page); err != nil || len(page.Items) != 1000 {
			b.Fatal(err, len(page.Items))
		}
	}
	for _, c := range []struct {
		name  string
		paths []string
	}{
		{"dashboard", []string{"/v1/throughput", "/", "/v1/info", "/v1/counts", "/v1/sagas?status=stuck&limit=6", "/v1/parked?limit=20"}},
		{"list", []string{"/v1/sagas"}},
		{"after-100000", []string{"/v1/sagas?cursor=" + string(page.Next)}},
		{"saga", []string{"/v1/sagas?saga=saga-3"}},
		{"status", []string{"/v1/sagas?status=stuck"}},
		{"since", []string{"/v1/sagas?since=1h"}},
		{"all-filters", []string{"/v1/sagas?saga=saga-3&status=compensated&since=1h"}},
		{"prefix", []string{"/v1/sagas?prefix=order-15"}},
		{"prefix-and-status", []string{"/v1/sagas?prefix=order-&status=stuck"}},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				for _, path := range c.paths {
					get(b, path)
				}
			}
			b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N), "ms/op")
		})
	}
}
