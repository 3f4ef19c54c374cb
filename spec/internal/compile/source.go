package compile

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

// format numbers the layout of a definition's Source. Stores hold it, so every
// later release must go on reading each earlier format:
//
//	{"format":1,"root":NAME,"sagas":{NAME:DOCUMENT,...}}
//
// A document is the file as JSON with sorted keys, its imports merged and its
// schemas' references brought in. Each descendant appears once.
const format = 1

// Seal gives a sound unit its Source and Revision. Its children must be sealed.
func (u *Unit) Seal() { u.seal(value.Encode(u.doc.Value())) }

func (u *Unit) seal(document []byte) {
	u.family = map[string][]byte{u.Def.Name: document}
	for _, child := range u.children {
		maps.Copy(u.family, child.family)
	}
	out := fmt.Appendf(nil, `{"format":%d,"root":`, format)
	out = append(value.AppendString(out, u.Def.Name), `,"sagas":{`...)
	for i, name := range slices.Sorted(maps.Keys(u.family)) {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(value.AppendString(out, name), ':'), u.family[name]...)
	}
	out = append(out, "}}"...)
	sum := sha256.Sum256(out)
	u.Def.Source, u.Def.Revision = out, hex.EncodeToString(sum[:8])
}

// Restore compiles a Source again.
func Restore(stored []byte) (*model.Definition, error) {
	var head struct {
		Format int `json:"format"`
	}
	if err := json.Unmarshal(stored, &head); err != nil {
		return nil, damaged(err)
	}
	if head.Format > format {
		return nil, fmt.Errorf("the stored definition has format %d, and this sagarun reads up to %d: upgrade sagarun", head.Format, format)
	}
	if head.Format < 1 {
		return nil, damaged(errors.New("it has no format number"))
	}
	r := &restorer{units: map[string]*Unit{}, schemas: new(Schemas)}
	if err := json.Unmarshal(stored, r); err != nil {
		return nil, damaged(err)
	}
	root := r.unit(r.Root, source.Pos{})
	if r.err != nil {
		return nil, damaged(r.err)
	}
	return root.Def, nil
}

func damaged(cause error) error { return fmt.Errorf("the stored definition is damaged: %w", cause) }

type restorer struct {
	Root  string                     `json:"root"`
	Sagas map[string]json.RawMessage `json:"sagas"`

	units   map[string]*Unit // nil while being compiled
	schemas *Schemas
	err     error
}

func (r *restorer) unit(name string, _ source.Pos) *Unit {
	u, seen := r.units[name]
	if !seen && r.err == nil {
		r.units[name] = nil
		var err error
		if u, err = r.compile(name); err != nil && r.err == nil {
			r.err = fmt.Errorf("saga %q: %w", name, err)
		}
		r.units[name] = u
	}
	if u == nil && r.err == nil {
		r.err = fmt.Errorf("saga %q calls itself", name)
	}
	return u
}

func (r *restorer) compile(name string) (*Unit, error) {
	raw, ok := r.Sagas[name]
	if !ok {
		return nil, errors.New("it is missing")
	}
	// Not value.Decode: a schema brought into a document can pass its depth limit.
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	var doc any
	if err := decoder.Decode(&doc); err != nil {
		return nil, err
	}
	u := Definition(yamldoc.FromValue(doc), Env{Child: r.unit, Schemas: r.schemas, restoring: true})
	for _, f := range u.Findings {
		if f.Severity == source.Error {
			return nil, errors.New(f.Message)
		}
	}
	if u.Malformed || u.Def.Name != name {
		return nil, errors.New("it does not have the form of a saga")
	}
	// The stored bytes keep the revision whatever a later encoder would write.
	u.seal(raw)
	return u, nil
}
