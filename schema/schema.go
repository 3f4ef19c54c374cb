// Package schema holds the JSON Schemas of the files that users write. sagarun
// validates against these same documents, so an editor that uses them agrees
// with it.
package schema

import "embed"

//go:embed *.schema.json
var files embed.FS

// Names lists the schemas: "spec" covers every file of a spec directory, and
// "settings" covers sagarun.yaml.
func Names() []string { return []string{"spec", "settings"} }

// Get returns the schema of that name as JSON.
func Get(name string) ([]byte, bool) {
	doc, err := files.ReadFile(name + ".schema.json")
	return doc, err == nil
}
