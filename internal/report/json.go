package report

import (
	"encoding/json"
	"io"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sagarun/sagarun/internal/source"
)

// JSON writes the findings as one array, which is empty if there are none.
func JSON(w io.Writer, findings []source.Finding) error {
	return encode(w, append([]source.Finding{}, findings...))
}

type object = map[string]any

// SARIF writes the findings in the format that code scanning reads. version is sagarun's own.
func SARIF(w io.Writer, findings []source.Finding, version string) error {
	var names []string
	rules, results := []object{}, []object{}
	for _, f := range findings {
		if !slices.Contains(names, f.Rule) {
			names, rules = append(names, f.Rule), append(rules, object{"id": f.Rule})
		}
		region := object{"startLine": max(f.Line, 1), "startColumn": max(f.Column, 1)}
		if f.Excerpt != "" {
			region["snippet"] = object{"text": f.Excerpt}
		}
		results = append(results, object{
			"ruleId":    f.Rule,
			"ruleIndex": slices.Index(names, f.Rule),
			"level":     f.Severity, // the three severities have SARIF's names
			"message":   object{"text": strings.TrimSpace(f.Message + "\n" + f.Remedy)},
			"locations": []object{{"physicalLocation": object{"artifactLocation": object{"uri": uri(f.File)}, "region": region}}},
		})
	}
	return encode(w, object{
		"$schema": "https://json.schemastore.org/sarif-2.1.0.json",
		"version": "2.1.0",
		"runs": []object{{
			"tool":       object{"driver": object{"name": "sagarun", "version": version, "rules": rules}},
			"columnKind": "unicodeCodePoints",
			"results":    results,
		}},
	})
}

func uri(file string) string {
	u := url.URL{Path: filepath.ToSlash(file)}
	if filepath.IsAbs(file) {
		u.Scheme, u.Path = "file", "/"+strings.TrimPrefix(u.Path, "/")
	}
	return u.String()
}

func encode(w io.Writer, v any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	return encoder.Encode(v)
}
