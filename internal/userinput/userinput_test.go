package userinput

import (
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/value"
)

func TestSet(t *testing.T) {
	const base = `{"name":"a","to":{"zip":"1"}}`
	schema, _ := value.Decode([]byte(`{"properties": {"total": {"type": "string"}}}`))
	for assignment, want := range map[string]string{
		"n=100.00":     `"n":100.00`,
		"n=007":        `"n":"007"`,
		"n=a=b":        `"n":"a=b"`,
		"n=":           `"n":""`,
		`n=[1,"x"]`:    `"n":[1,"x"]`,
		"total=18.50":  `"total":"18.50"`,
		`total="5"`:    `"total":"5"`,
		"name=true":    `"name":"true"`,
		"to.zip=90210": `"to":{"zip":"90210"}`,
		"a.b=1":        `"a":{"b":1}`,
		"name.x=1":     "not an object",
		"n={a:1}":      "not usable JSON",
		"n=1e999":      "not usable JSON",
		"=1":           "write key=value",
	} {
		input, _ := value.Decode([]byte(base))
		changed, err := Set(input, schema, assignment)
		got := string(value.Encode(changed))
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s in it", assignment, got, want)
		}
		if after := string(value.Encode(input)); after != base {
			t.Errorf("%s changed the original to %s", assignment, after)
		}
	}
}
