package load

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/yamldoc"
	"github.com/sagarun/sagarun/spec/internal/specdir"
)

// target is a file that a $ref names. It is parsed apart from any use as a
// spec file, because that use changes the tree.
type target struct {
	doc      *yamldoc.Node
	findings []source.Finding
}

// inlineSchemas makes each JSON Schema in a file self-contained.
func (l *Loader) inlineSchemas(f *File) {
	budget := &budget{nodes: yamldoc.MaxNodes, text: 4 * yamldoc.MaxBytes}
	inline := func(n *yamldoc.Node) {
		if n.Is(yamldoc.Map) {
			(&bundler{l: l, f: f, root: n, budget: budget, keys: map[string]string{}}).run()
			if multiplies(n) {
				f.read = append(f.read, problem(n.Pos, "limit", "through its references, the schema passes the limit of 10,000 subschemas for one value", "refer to each part once"))
				clear(n.Fields)
			}
		}
	}
	inline(f.doc.Get("input"))
	for _, event := range f.doc.Get("events").Sorted() {
		inline(event.Value.Get("schema"))
	}
	for _, p := range f.doc.Get("participants").Sorted() {
		for _, command := range p.Value.Get("commands").Sorted() {
			inline(command.Value.Get("payload"))
			for _, reply := range append(command.Value.Get("replies").Sorted(), command.Value.Get("failures").Sorted()...) {
				inline(reply.Value)
			}
		}
	}
}

// budget bounds what references may copy into one file, as for aliases.
type budget struct{ nodes, text int }

func (b *budget) spent() bool { return b.nodes < 0 || b.text < 0 }

func (b *budget) clone(n *yamldoc.Node) *yamldoc.Node {
	b.nodes, b.text = b.nodes-1, b.text-len(n.Text)
	out := *n
	out.Items, out.Fields = slices.Clone(n.Items), maps.Clone(n.Fields)
	for i, item := range n.Items {
		out.Items[i] = b.clone(item)
	}
	for key, field := range n.Fields {
		b.text -= len(key)
		field.Value = b.clone(field.Value)
		out.Fields[key] = field
	}
	return &out
}

// bundler copies what one schema refers to into its $defs. The copies are
// numbered rather than named, so that renaming a file keeps the revision.
type bundler struct {
	l      *Loader
	f      *File
	root   *yamldoc.Node
	budget *budget
	keys   map[string]string // by file and pointer
	copies []copied
	ids    bool // the schema has inner $ids, so the library resolves its references
	draft  *yamldoc.Node
}

type copied struct {
	key, file string
	node      *yamldoc.Node
}

func (b *bundler) run() {
	eachSubschema(b.root, func(n *yamldoc.Node) { b.ids = b.ids || n != b.root && n.Get("$id") != nil })
	onlyRef := b.root.Get("$ref") != nil && len(b.root.With("examples", nil).With("description", nil).Fields) == 1
	eachSubschema(b.root, func(n *yamldoc.Node) { b.visit(n, "") })
	for i := 0; i < len(b.copies); i++ { //nolint:intrange // the list grows meanwhile
		from := b.copies[i]
		eachSubschema(from.node, func(n *yamldoc.Node) { b.visit(n, from.file) })
	}
	if len(b.copies) == 0 {
		return
	}
	defs := b.root.Get("$defs").With("", nil)
	for _, c := range b.copies {
		defs.Fields[c.key] = yamldoc.Field{Key: c.key, Pos: c.node.Pos, Value: c.node}
	}
	b.root.Fields = b.root.With("$defs", defs).Fields
	// Older drafts ignore whatever stands beside a $ref, so only then is nothing lost.
	if onlyRef && b.draft != nil {
		b.root.Fields = b.root.With("$schema", b.draft).Fields
	}
}

// visit handles one subschema. file is where it was copied from, if it was.
func (b *bundler) visit(n *yamldoc.Node, file string) {
	b.checkKeywords(n)
	if file != "" {
		for _, key := range []string{"$id", "$schema", "$anchor"} {
			delete(n.Fields, key)
		}
	}
	ref := n.Get("$ref")
	if !ref.Is(yamldoc.String) {
		return
	}
	written, fragment, _ := strings.Cut(ref.Text, "#")
	pointer := splitPointer(fragment)
	if _, inside := b.root.Find(pointer); file == "" && (written == "" && inside || b.ids && !strings.Contains(written, ".")) {
		return
	}
	if name, node := b.follow(ref, cmp.Or(file, b.f.Path), written, fragment); node != nil {
		ref.Text = "#/$defs/" + b.keep(name, fragment, node, ref.Pos)
		if !b.budget.spent() {
			return
		}
	}
	delete(n.Fields, "$ref")
}

// follow returns what a reference names, or reports why it cannot.
func (b *bundler) follow(ref *yamldoc.Node, name, written, fragment string) (string, *yamldoc.Node) {
	if written != "" {
		from, err := name, specdir.ErrOutside
		if !strings.Contains(written, ":") {
			name, err = b.l.locate(from, unescape(written))
		}
		if err != nil {
			b.report(b.l.notFound(ref.Pos, "invalid-schema", from, written, err))
			return "", nil
		}
	}
	t := b.l.targets[name]
	if t == nil {
		t = new(target)
		t.doc, t.findings = b.l.parse(name)
		b.l.targets[name] = t
	}
	if name != b.f.Path && !b.l.reported[use{b.f, t}] {
		b.l.reported[use{b.f, t}] = true
		b.report(t.findings...)
	}
	at, found := t.doc.Find(splitPointer(fragment))
	if fragment != "" && fragment[0] != '/' {
		found = false
		eachSubschema(t.doc, func(n *yamldoc.Node) {
			if n.Get("$anchor").Str() == fragment {
				at.Value, found = n, true
			}
		})
	}
	if !found {
		if t.doc != nil {
			b.report(problem(ref.Pos, "invalid-schema", fmt.Sprintf("nothing is at %.200q", ref.Text), "after the #, write the path to the schema, as in #/$defs/Money"))
		}
		return "", nil
	}
	if b.draft == nil {
		b.draft = t.doc.Get("$schema")
	}
	return name, at.Value
}

// use is one file referring to another.
type use struct {
	from *File
	to   *target
}

// keep copies a schema once, and returns its key in $defs.
func (b *bundler) keep(name, fragment string, node *yamldoc.Node, pos source.Pos) string {
	id := name + "\x00" + fragment
	if b.keys[id] == "" && !b.budget.spent() {
		key := "ref" + strconv.Itoa(len(b.copies)+1)
		for b.root.Get("$defs").Get(key) != nil {
			key += "_"
		}
		b.keys[id] = key
		b.copies = append(b.copies, copied{key, name, b.budget.clone(node)})
		if b.budget.spent() {
			b.report(problem(pos, "limit", "with all that its schemas refer to, the file passes the limit of 200,000 nodes or 16 MiB", "refer to smaller parts, as in file.json#/$defs/Money"))
		}
	}
	return b.keys[id]
}

func (b *bundler) report(findings ...source.Finding) { b.f.read = append(b.f.read, findings...) }

func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}

var pointerEscapes = strings.NewReplacer("~1", "/", "~0", "~")

func splitPointer(fragment string) []string {
	path := strings.Split(unescape(fragment), "/")[1:]
	for i := range path {
		path[i] = pointerEscapes.Replace(path[i])
	}
	return path
}
