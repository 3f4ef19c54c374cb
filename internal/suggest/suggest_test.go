package suggest_test

import (
	"testing"

	"github.com/sagarun/sagarun/internal/suggest"
)

func TestNearest(t *testing.T) {
	choices := []string{"orderId", "orderTotal", "retry", "compensate", "id", "when"}
	for word, want := range map[string]string{
		"order_id": "orderId", "ORDERID": "orderId", "retyr": "retry", "compensation": "compensate", "wehn": "when",
		"retry": "", "": "", "x": "", "customer": "",
	} {
		if got, ok := suggest.Nearest(word, choices); got != want || ok != (want != "") {
			t.Errorf("%q suggests %q, want %q", word, got, want)
		}
	}
}
