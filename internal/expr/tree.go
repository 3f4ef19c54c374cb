package expr

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/value"
)

// Kind says what a Node is.
type Kind int

// The kinds of Node, with the fields that each uses.
const (
	Unknown Kind = iota // faulty, or of a shape that only evaluation shows; it evaluates Args
	Literal             // Value
	Var                 // Name, one of the template's variables
	Local               // Name, bound by an enclosing Loop
	Field               // Args[0].Name, however it was written
	Has                 // has(Args[0].Name)
	Index               // Args[0][Args[1]]
	Call                // Name(Args...); a receiver comes first, and operators have CEL's names
	List                // Args
	Object              // Keys, and their values in Args
	Text                // Args, joined
	Loop                // Args: range, start, step, result; Keys: accumulator, then one or two variables
)

// The names of the operators that analysis cares about.
const (
	OpAnd       = "_&&_"
	OpOr        = "_||_"
	OpNot       = "!_"
	OpIf        = "_?_:_"
	OpEqual     = "_==_"
	OpNotEqual  = "_!=_"
	OpLess      = "_<_"
	OpLessEq    = "_<=_"
	OpGreater   = "_>_"
	OpGreaterEq = "_>=_"
	OpIn        = "@in"
	OpAdd       = "_+_"
	OpSubtract  = "_-_"
	OpMultiply  = "_*_"
	OpDivide    = "_/_"
	OpRemainder = "_%_"
	OpNegate    = "-_"
)

// Node is a part of a template or of an expression in it. It is read-only.
type Node struct {
	Kind Kind
	Name string
	Keys []string
	Args []*Node
	// Optional marks a Field or an Index written with a question mark.
	Optional bool
	// Constant says that the node always gives Value.
	Constant bool
	Value    any
	// Pos is the position of the YAML value that the node is in.
	Pos source.Pos
	// Source is the text as written, for a whole expression or a Text.
	Source string

	program *program // for a whole expression
}

func (n *Node) place(pos source.Pos) {
	n.Pos = pos
	for _, arg := range n.Args {
		arg.place(pos)
	}
}

// Walk visits n and everything in it, parents first.
func (n *Node) Walk(visit func(*Node)) {
	if n == nil {
		return
	}
	visit(n)
	for _, arg := range n.Args {
		arg.Walk(visit)
	}
}

// DataKey returns the key of data that this very node reads or tests, and
// whether it does so in a way that cannot fail.
func (n *Node) DataKey() (key string, safe, ok bool) {
	isData := func(n *Node) bool { return n.Kind == Var && n.Name == "data" }
	switch {
	case (n.Kind == Field || n.Kind == Has) && isData(n.Args[0]):
		return n.Name, n.Kind == Has || n.Optional, true
	case n.Kind == Call && n.Name == OpIn && isData(n.Args[1]):
		key, ok = n.Args[0].Value.(string)
		return key, true, ok
	}
	return "", false, false
}

// String writes a node in one form, whatever its spacing and quotes were.
// Paths come out as users write them.
func (n *Node) String() string {
	switch n.Kind {
	case Literal:
		return string(value.Encode(n.Value))
	case Var, Local:
		return n.Name
	case Has:
		return "has(" + n.Args[0].String() + selector(n.Name, "") + ")"
	case Field, Index:
		mark := ""
		if n.Optional {
			mark = "?"
		}
		if n.Kind == Field {
			return n.Args[0].String() + selector(n.Name, mark)
		}
		return n.Args[0].String() + "[" + mark + n.Args[1].String() + "]"
	}
	args := make([]string, len(n.Args))
	for i, arg := range n.Args {
		args[i] = arg.String()
	}
	name := n.Name
	if n.Kind != Call {
		name = fmt.Sprintf("%d%q", n.Kind, n.Keys)
	}
	return name + "(" + strings.Join(args, ", ") + ")"
}

func selector(name, mark string) string {
	if name != "" && !isDigit(name[0]) && span(name, 0, isWordByte) == len(name) {
		return "." + mark + name
	}
	return "[" + mark + strconv.Quote(name) + "]"
}

// Guard is a condition and the value that it is known to have.
type Guard struct {
	Cond  *Node
	Holds bool
}

// Split breaks a guard into the simplest guards that all follow from it.
func (g Guard) Split() []Guard {
	n := g.Cond
	switch {
	case n.Kind != Call:
	case n.Name == OpNot:
		return Guard{n.Args[0], !g.Holds}.Split()
	case n.Name == OpAnd && g.Holds, n.Name == OpOr && !g.Holds:
		return append(Guard{n.Args[0], g.Holds}.Split(), Guard{n.Args[1], g.Holds}.Split()...)
	case n.Name == OpEqual || n.Name == OpNotEqual:
		if b, ok := n.Args[1].Value.(bool); ok {
			return Guard{n.Args[0], g.Holds == (b == (n.Name == OpEqual))}.Split()
		}
	}
	return []Guard{g}
}

// Present lists the keys of data that a guard shows to be there. A test too
// indirect to follow, such as data.?n.orValue(0) > 0, is taken on trust.
func (g Guard) Present() []string {
	var keys []string
	for _, part := range g.Split() {
		n := part.Cond
		tested := n
		if n.Kind == Call && n.Name == "hasValue" && len(n.Args) == 1 {
			tested = n.Args[0]
		}
		if key, safe, ok := tested.DataKey(); ok && safe {
			if part.Holds {
				keys = append(keys, key)
			}
		} else if n.Kind == Call && (n.Name == OpAnd || n.Name == OpOr) {
			// Either side may be the reason, so only what both show counts.
			right := Guard{n.Args[1], part.Holds}.Present()
			for _, key := range (Guard{n.Args[0], part.Holds}).Present() {
				if slices.Contains(right, key) {
					keys = append(keys, key)
				}
			}
		} else {
			n.Walk(func(inner *Node) {
				if key, safe, ok := inner.DataKey(); ok && safe {
					keys = append(keys, key)
				}
			})
		}
	}
	return keys
}

// WalkGuarded is Walk with the guards under which a failure of each node
// would matter. CEL lets either side of && and || overrule an error in the other.
func (n *Node) WalkGuarded(guards []Guard, visit func(*Node, []Guard)) {
	if n == nil || n.Constant {
		return
	}
	visit(n, guards)
	for i, arg := range n.Args {
		inner := guards
		switch {
		case n.Kind != Call:
		case n.Name == OpAnd || n.Name == OpOr:
			inner = append(slices.Clip(guards), Guard{n.Args[1-i], n.Name == OpAnd})
		case n.Name == OpIf && i > 0:
			inner = append(slices.Clip(guards), Guard{n.Args[0], i == 1})
		}
		arg.WalkGuarded(inner, visit)
	}
}

func unguardedData(root *Node) []string {
	var keys []string
	root.WalkGuarded(nil, func(n *Node, guards []Guard) {
		key, safe, ok := n.DataKey()
		if ok && !safe && !slices.ContainsFunc(guards, func(g Guard) bool { return slices.Contains(g.Present(), key) }) {
			keys = append(keys, key)
		}
	})
	slices.Sort(keys)
	return slices.Compact(keys)
}
