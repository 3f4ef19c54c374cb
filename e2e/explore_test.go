package e2e

import (
	"os"
	"testing"
)

func TestAViolationIsFoundAndReplayed(t *testing.T) {
	p := newSandbox(t)
	p.write("sagas/leaky.yaml", `version: 1
saga: leaky
participants: {shop: {channel: shop}}
steps:
  - {name: reserve, send: shop.Reserve}
  - {name: pay, pivot: true, send: shop.Pay}
`)
	p.run(0, "explore", "create-order")
	p.refuses(2, []string{"explore", "leaki"}, `did you mean "leaky"?`)
	p.refuses(2, []string{"test", "leaky"}, "there are no tests")

	found := decode[struct {
		Sagas []struct {
			Violations []struct{ Rule, Script string }
		}
	}](p.run(1, "explore", "leaky", "--json")).Sagas[0].Violations[0]
	equal(t, "the rule", found.Rule, "not-undone")
	p.write("sagas/found.yaml", found.Script)
	p.run(0, "test", "leaky")

	// Once the saga is mended, the script no longer describes it.
	p.edit("sagas/leaky.yaml", "shop.Reserve}", "shop.Reserve, compensate: {send: shop.Release}}")
	p.run(0, "explore", "leaky")
	p.run(1, "test", "sagas/found.yaml", "--junit", "report.xml")
	report, err := os.ReadFile(p.path("report.xml"))
	must(t, err)
	contains(t, string(report), `failures="1"`, "shop.Release")
	equal(t, "the stores made", len(p.stores()), 0)
}
