package batch

import (
	"fmt"
	"sync"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/store"
	"github.com/sagarun/sagarun/spec"
)

// Library finds a definition by its revision, in memory or else in the store.
// The zero value is ready, and safe for concurrent use.
type Library struct {
	mu        sync.Mutex
	revisions map[string]*model.Definition
	listeners map[string]*listener
}

// shelf bounds the revisions in memory. Past it the library starts afresh.
const shelf = 2000

// Add saves a definition, and its children, the cost of being restored.
func (l *Library) Add(def *model.Definition) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.revisions == nil || len(l.revisions) > shelf {
		l.revisions, l.listeners = map[string]*model.Definition{}, map[string]*listener{}
	}
	walk(def, func(d *model.Definition) bool {
		known := l.revisions[d.Revision] != nil
		if !known {
			l.revisions[d.Revision] = d
		}
		return !known
	})
}

// Revision returns the definition that a saga runs on.
func (l *Library) Revision(tx *store.Tx, revision string) (*model.Definition, error) {
	l.mu.Lock()
	def := l.revisions[revision]
	l.mu.Unlock()
	if def != nil {
		return def, nil
	}
	source := tx.Revision(revision)
	if source == nil {
		return nil, fmt.Errorf("its revision %.80q is not in the store", revision)
	}
	def, err := spec.Restore(source)
	switch {
	case err != nil:
		return nil, fmt.Errorf("its revision %s cannot be read: %w", revision, err)
	case def.Revision != revision:
		return nil, fmt.Errorf("its revision %s has been altered in the store", revision)
	}
	l.Add(def)
	return def, nil
}

// walk visits a definition, and its children if visit returns true.
func walk(def *model.Definition, visit func(*model.Definition) bool) {
	if visit(def) {
		for _, name := range sortedKeys(def.Children) {
			walk(def.Children[name], visit)
		}
	}
}
