package core

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/value"
)

// changes notes what Decide has touched since the state was last encoded.
type changes struct {
	nodes map[string]bool
	data  map[string]map[string]any
	input []byte // the input, encoded once
}

// piece is the stored form of a state, or of the changes to one.
type piece struct {
	Head  *Head                     `json:"head"`
	Input json.RawMessage           `json:"input"`
	Nodes map[string]*Node          `json:"nodes"`
	Data  map[string]map[string]any `json:"data"`
}

// Encode returns the whole state as one piece. Equal states give equal bytes.
func (s *State) Encode() []byte {
	if s.changes.input == nil {
		s.changes.input = value.Encode(s.Input)
	}
	return s.encode(s.changes.input, slices.Sorted(maps.Keys(s.Nodes)), s.Data)
}

// EncodeChanges returns a piece with only what has changed since the last call
// of Saved. Storing these keeps a large saga's cost in step with its size.
func (s *State) EncodeChanges() []byte {
	return s.encode(nil, slices.Sorted(maps.Keys(s.changes.nodes)), s.changes.data)
}

// Saved notes that all changes so far are stored.
func (s *State) Saved() { s.changes.nodes, s.changes.data = nil, nil }

func (s *State) encode(input []byte, paths []string, data map[string]map[string]any) []byte {
	b := append(make([]byte, 0, 1024+len(input)), `{"head":`...)
	b = AppendJSON(b, &s.Head)
	if input != nil {
		b = append(append(b, `,"input":`...), input...)
	}
	b = append(b, `,"nodes":{`...)
	for i, path := range paths {
		n := s.Nodes[path]
		if n.encoded == nil {
			n.encoded = AppendJSON(nil, n)
		}
		b = append(appendKey(b, i, path), n.encoded...)
	}
	b = append(b, `},"data":{`...)
	for i, scope := range slices.Sorted(maps.Keys(data)) {
		b = value.Append(appendKey(b, i, scope), data[scope])
	}
	return append(b, "}}"...)
}

func appendKey(b []byte, i int, key string) []byte {
	if i > 0 {
		b = append(b, ',')
	}
	return append(value.AppendString(b, key), ':')
}

// AppendJSON encodes one of this package's types, or a wire.Message, leaving
// the bodies within as they are.
func AppendJSON(b []byte, v any) []byte {
	buf := bytes.NewBuffer(b)
	enc := json.NewEncoder(buf)
	enc.SetEscapeHTML(false)
	if err := enc.Encode(v); err != nil {
		// Bodies are checked on their way in, so only a fault of ours gets here.
		panic(fmt.Sprintf("encoding %T: %v", v, err))
	}
	return buf.Bytes()[:buf.Len()-1]
}

// Apply lays stored pieces over the state, oldest first. The first piece given
// to an empty state must be a whole one.
func (s *State) Apply(pieces ...[]byte) error {
	for _, raw := range pieces {
		if err := s.apply(raw); err != nil {
			return fmt.Errorf("its stored state cannot be read: %w", err)
		}
	}
	if len(s.Nonce) != 2*keyDigits || s.Nodes[""] == nil || !slices.Contains(Statuses, s.Status) {
		return errors.New("its stored state is incomplete")
	}
	return nil
}

func (s *State) apply(raw []byte) error {
	var p piece
	dec := json.NewDecoder(bytes.NewReader(raw))
	dec.UseNumber()
	if err := dec.Decode(&p); err != nil {
		return err
	}
	if p.Head == nil || slices.Contains(slices.Collect(maps.Values(p.Nodes)), nil) {
		return errors.New("a part is missing")
	}
	if p.Input != nil {
		input, err := value.Decode(p.Input)
		if err != nil {
			return err
		}
		*s = State{Input: input, Nodes: map[string]*Node{}, Data: map[string]map[string]any{}}
		s.changes.input = p.Input
		s.reindex()
	}
	if s.Nodes == nil {
		return errors.New("its first part is missing")
	}
	s.Head = *p.Head
	for path, n := range p.Nodes {
		s.replaceNode(path, n)
	}
	for scope, entries := range p.Data {
		for key, v := range entries {
			put(s.Data, scope, key, v)
		}
	}
	return nil
}

func put(data map[string]map[string]any, scope, key string, v any) {
	if data[scope] == nil {
		data[scope] = map[string]any{}
	}
	data[scope][key] = v
}

// Clone returns a state that shares nothing changeable with this one.
func (s *State) Clone() *State {
	c := &State{Head: s.Head, Input: s.Input}
	c.changes.input = s.changes.input
	c.Warnings = slices.Clone(s.Warnings)
	c.RemoteLocks = slices.Clone(s.RemoteLocks)
	c.Early = slices.Clone(s.Early)
	c.Nodes = make(map[string]*Node, len(s.Nodes))
	for path, n := range s.Nodes {
		copied := *n
		copied.Do, copied.Undo = n.Do.clone(), n.Undo.clone()
		c.Nodes[path] = &copied
	}
	c.Data = make(map[string]map[string]any, len(s.Data))
	for scope, entries := range s.Data {
		c.Data[scope] = maps.Clone(entries)
	}
	c.reindex()
	return c
}

func (x *Exchange) clone() *Exchange {
	if x == nil {
		return nil
	}
	c := *x
	c.GivenUp = slices.Clone(x.GivenUp)
	return &c
}
