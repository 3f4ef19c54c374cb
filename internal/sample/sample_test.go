package sample_test

import (
	"testing"
	"testing/fstest"

	"github.com/sagarun/sagarun/internal/sample"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/spec"
)

func TestSamplesFitTheirSchemas(t *testing.T) {
	for schema, want := range map[string]string{
		`{}`:                             `{}`,
		`{type: integer, examples: [7]}`: `7`,
		`{type: integer, exclusiveMinimum: 9007199254740992}`:                `9007199254740993`,
		`{type: number, maximum: -0.50}`:                                     `-0.50`,
		`{type: ["null", string], minLength: 3}`:                             `"111"`,
		`{enum: [a, b]}`:                                                     `"a"`,
		`{type: array, minItems: 2, items: {type: boolean}}`:                 `[true,true]`,
		`{type: array, maxItems: 0, items: {type: boolean}}`:                 `[]`,
		`{oneOf: [{const: 5}, {type: string}]}`:                              `5`,
		`{allOf: [{required: [a]}, {properties: {b: {type: integer}}}]}`:     `{"a":null,"b":1}`,
		`{properties: {a: {$ref: "#/$defs/n"}}, $defs: {n: {default: 2.0}}}`: `{"a":2.0}`,
		`{type: object, properties: {next: {$ref: "#"}}}`:                    `{"next":{"next":{"next":{"next":{"next":{"next":{}}}}}}}`,
	} {
		text := "version: 1\nsaga: s\nsteps: [{name: s, sleep: 1s}]\ninput: " + schema
		specs, err := spec.LoadFS(fstest.MapFS{"s.yaml": {Data: []byte(text)}})
		if err != nil {
			t.Fatal(err)
		}
		def, err := specs.Definition("s")
		if err != nil {
			t.Fatal(err)
		}
		got := sample.Of(def.Input)
		if err := def.Input.Validate(got); err != nil || string(value.Encode(got)) != want {
			t.Errorf("%s: got %s (%v), want %s", schema, value.Encode(got), err, want)
		}
	}
}
