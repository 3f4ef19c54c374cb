// Package sagas holds the example sagas, which sagarun init and sagarun bench
// carry inside the binary. They are examples, and may change in any release.
package sagas

import "embed"

// Files has the sagas of this directory and their tests.
//
//go:embed *.yaml tests/*.yaml
var Files embed.FS
