// Package spectest lets a test write several spec files as one text.
package spectest

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/spec"
)

// services is what every saga and choreography imports.
const services = `version: 1
participants:
  a: {channel: a}
  b: {channel: b}
  legacy: {channel: legacy, idempotent: false}
  tram: {channel: tram, protocol: eventuate}
  typed:
    channel: typed
    commands:
      Make:
        replies:
          Made: {type: object, required: [id], properties: {id: {type: integer}}, examples: [{id: 7}]}
        failures:
          Refused: {type: object, required: [code], properties: {code: {type: string}}}
      Unmake: {}
      Pay:
        payload: {type: object, required: [amount], properties: {amount: {type: integer}}}
events:
  Paid: {}
  Told: {}
  Counted:
    schema: {type: object, required: [n], properties: {n: {type: integer}, id: {type: integer}}}
`

// Load compiles the documents of a text, which lines of --- part. It adds the
// version to each, and the import of the services above. A document keeps its
// line numbers, so that findings and failures point into the text.
func Load(tb testing.TB, text string) *spec.Catalog {
	tb.Helper()
	files := fstest.MapFS{"services.yaml": {Data: []byte(services)}}
	lines := 0
	for i, doc := range strings.Split(text, "\n---\n") {
		whole := strings.Repeat("\n", lines) + doc
		if !strings.Contains("\n"+doc, "\nversion:") {
			whole += "\nversion: 1\n"
		}
		if !strings.Contains("\n"+doc, "\ntests_for:") {
			whole += "import: [services.yaml]\n"
		}
		files[fmt.Sprintf("%03d.yaml", i)] = &fstest.MapFile{Data: []byte(whole)}
		lines += strings.Count(doc, "\n") + 2
	}
	catalog, err := spec.LoadFS(files)
	if err != nil {
		tb.Fatal(err)
	}
	for _, f := range catalog.Findings() {
		if f.Severity == source.Error {
			tb.Errorf("line %d: %s [%s]", f.Line, f.Message, f.Rule)
		}
	}
	return catalog
}

// LoadFile is Load for the text of a file.
func LoadFile(tb testing.TB, path string) *spec.Catalog {
	tb.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return Load(tb, string(text))
}

// Saga returns the definition named "s" in a text.
func Saga(tb testing.TB, text string) *model.Definition {
	tb.Helper()
	def, err := Load(tb, text).Definition("s")
	if err != nil {
		tb.Fatal(err)
	}
	return def
}
