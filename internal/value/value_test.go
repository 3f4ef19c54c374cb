package value_test

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/sagarun/sagarun/internal/value"
)

func decode(t *testing.T, text string) any {
	t.Helper()
	v, err := value.Decode([]byte(text))
	if err != nil {
		t.Fatalf("%.60s: %v", text, err)
	}
	return v
}

func nested(levels int) string { return strings.Repeat("[", levels) + strings.Repeat("]", levels) }

func TestWhatIsReadIsWrittenWithTheSameDigits(t *testing.T) {
	for _, text := range []string{
		`[3544790567247868102,100.00,0.1234567890123456789,-0,1E+2,1e400,1e-400]`,
		`{"":null,"a":[true,false],"이름":"<é>&\"\\\n\u001f😀"}`,
		strings.Repeat("9", 400), nested(64),
	} {
		if got := string(value.Encode(decode(t, text))); got != text {
			t.Errorf("%s became %s", text, got)
		}
	}
	if got := string(value.Encode(decode(t, " {\"b\" : \"\\ud83d\\uDE00\\/\",\r\n\t\"a\":1} "))); got != `{"a":1,"b":"😀/"}` {
		t.Errorf("got %s", got)
	}
}

func TestRefusalsNameThePlaceAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"{\"é\": 1,\n \"é\": 2}":   `line 2, column 2: the key "é" is repeated`,
		"":                         "the text ends",
		`{"a": 1,}`:                "a key in double quotes",
		`{'a': 1}`:                 "a key in double quotes",
		`[1] [2]`:                  "nothing more after",
		`007`:                      "not a valid JSON number",
		`NaN`:                      "expected a JSON value",
		`"\ud83d"`:                 "half of a surrogate pair",
		`"C:\Users"`:               "not a JSON escape",
		"\"caf\xe9\"":              "0xE9 is not valid UTF-8",
		"\"a\nb\"":                 "control character",
		nested(65):                 "limit of 64 levels",
		nested(1_000_000):          "limit of 64 levels",
		strings.Repeat("9", 401):   "limit of 400 characters",
		`1e401`:                    "exponent is beyond the limit of 400",
		`1e-401`:                   "exponent is beyond the limit of 400",
		`1e9999999999999999999999`: "exponent is beyond the limit of 400",
	} {
		if _, err := value.Decode([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func TestCheckHoldsBuiltValuesToTheSameLimits(t *testing.T) {
	for want, v := range map[string]any{
		"limit of 64 levels":               []any{decode(t, nested(64))},
		"at a[0]: a number's exponent":     map[string]any{"b": 1, "a": []any{json.Number("1e401")}},
		"a Go float64 is not a JSON value": 1.5,
		"not a valid JSON number":          json.Number("1x"),
	} {
		if err := value.Check(v); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// Keys are stored, so their text is held here.
func TestEqualValuesShareAKey(t *testing.T) {
	groups := map[string][]string{
		`1e2`:                 {`100`, `100.00`, `1E+2`, `0.1e3`},
		`0`:                   {`0`, `-0`, `0.00e5`},
		`-15e-1`:              {`-1.50`},
		`"100"`:               {`"100"`},
		`3544790567247868102`: {`3544790567247868102`},
		`3544790567247868103`: {`3544790567247868103.0`},
		`{"a":[1],"b":null}`:  {`{"b":null,"a":[1.0]}`, `{"a":[1],"b":null}`},
		`{"a":[1],"c":null}`:  {`{"a":[1],"c":null}`},
	}
	for key, texts := range groups {
		for _, text := range texts {
			if got := value.Key(decode(t, text)); got != key {
				t.Errorf("the key of %s is %s, want %s", text, got, key)
			}
			for otherKey, others := range groups {
				if got := value.Equal(decode(t, text), decode(t, others[0])); got != (key == otherKey) {
					t.Errorf("Equal(%s, %s) = %v", text, others[0], got)
				}
			}
		}
	}
}

func FuzzDecodeAgreesWithTheStandardLibrary(f *testing.F) {
	for _, seed := range []string{`{"a":[1.50,"\u00e9\ud83d\ude00",null,true]}`, `-0e+1`, `"\\"`, `[[],{}]`, `{"a":1,"a":2}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		got, err := value.Decode(text)
		if err != nil {
			return
		}
		var want any
		decoder := json.NewDecoder(bytes.NewReader(text))
		decoder.UseNumber()
		if err := decoder.Decode(&want); err != nil || !json.Valid(text) || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v; encoding/json gives %v, %v", got, want, err)
		}
		if again := decode(t, string(value.Encode(got))); !reflect.DeepEqual(got, again) || value.Check(got) != nil {
			t.Fatalf("%v came back as %v", got, again)
		}
	})
}
