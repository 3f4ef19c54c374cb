// Package compile turns a self-contained document into the model that the core
// runs. It accepts a document of any shape and goes on past every mistake,
// leaving stand-ins in the model, so that all findings come at once.
package compile

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

// Env is what a document is compiled against.
type Env struct {
	// Child finds a called saga. If it cannot, it reports why and returns nil.
	Child func(name string, at source.Pos) *Unit
	// Partial says that an import failed, so an unknown name may be declared there.
	Partial bool
	// Schemas may be shared by the documents of one directory.
	Schemas *Schemas

	// restoring turns off every rule that compiling does not depend on.
	restoring bool
}

// Unit is a compiled saga or choreography.
type Unit struct {
	Def      *model.Definition
	Findings []source.Finding
	// Malformed says that part of the document broke the language's schema and
	// was skipped, so that Def would mislead further checks.
	Malformed bool

	doc      *yamldoc.Node
	children []*Unit
	// family holds the canonical JSON of this saga and all its descendants.
	family map[string][]byte
	depth  int
}

type compiler struct {
	Env
	*Unit
	defaults   defaults
	openEvents bool // no event is declared, so any may be used
	undeclared map[string]*model.Command
	steps      int
}

func newCompiler(doc *yamldoc.Node, env Env) *compiler {
	return &compiler{Env: env, undeclared: map[string]*model.Command{}, Unit: &Unit{doc: doc, Def: &model.Definition{
		Participants: map[string]*model.Participant{},
		Events:       map[string]*model.Event{},
		Steps:        map[string]*model.Step{},
		Children:     map[string]*model.Definition{},
	}}}
}

// Definition compiles a saga or a choreography whose imports and schema
// references have been brought in.
func Definition(doc *yamldoc.Node, env Env) *Unit {
	c := newCompiler(doc, env)
	name, body := doc.Field("saga"), c.saga
	if name.Value == nil {
		name, body = doc.Field("choreography"), c.choreography
	}
	c.Def.Name, c.Def.Pos = c.wireName(c.need(name.Value), ""), name.Pos
	c.Def.Description = c.text(doc.Get("description"))
	c.declarations(doc)
	body(doc)
	return c.Unit
}

// Declarations checks the participants and events of a shared file.
func Declarations(doc *yamldoc.Node, env Env) []source.Finding {
	c := newCompiler(doc, env)
	c.declarations(doc)
	return c.Findings
}

func (c *compiler) saga(doc *yamldoc.Node) {
	def := c.Def
	def.Input = c.schema(doc.Get("input"))
	c.readDefaults(doc.Get("defaults"))
	def.Deadline = c.timeout(doc.Get("deadline"), 0)
	def.FailLocked = c.text(doc.Get("on_locked")) == "fail"
	for _, lock := range c.list(doc.Get("locks")) {
		key := lock
		if lock.Is(yamldoc.Map) {
			key = c.need(lock.Get("key"))
		}
		def.Locks = append(def.Locks, model.Lock{Key: c.template(key, lockScope), When: c.condition(lock.Get("when"), lockScope)})
	}
	if on := c.mapping(doc.Get("start_on")); on != nil {
		def.StartOn = &model.StartOn{
			Event: c.event(c.need(on.Get("event"))),
			When:  c.condition(on.Get("when"), eventScope),
			ID:    c.template(on.Get("id"), eventScope),
			Input: c.template(on.Get("input"), eventScope),
		}
	}
	c.root(c.need(doc.Get("steps")))
	def.Output = c.template(doc.Get("output"), stepScope)
}

// fault reports something without which the definition cannot be built.
func (c *compiler) fault(pos source.Pos, rule, message, remedy string) {
	c.Findings = append(c.Findings, source.Finding{Pos: pos, Severity: source.Error, Rule: rule, Message: message, Remedy: remedy})
}

// reject reports a broken rule. A stored definition is exempt: it met the
// rules of its day, and its sagas must be able to end.
func (c *compiler) reject(pos source.Pos, rule, message, remedy string) {
	if !c.restoring {
		c.fault(pos, rule, message, remedy)
	}
}

func (c *compiler) warn(pos source.Pos, rule, message, remedy string) {
	if !c.restoring {
		c.Findings = append(c.Findings, source.Finding{Pos: pos, Severity: source.Warning, Rule: rule, Message: message, Remedy: remedy})
	}
}

// maxSuggestions keeps a file full of unknown names from costing quadratic time.
const maxSuggestions = 100

// didYouMean returns the end of a message about an unknown name, or "".
func didYouMean[V any](c *compiler, name string, known map[string]V) string {
	if len(c.Findings) < maxSuggestions {
		if meant, ok := suggest.Nearest(name, slices.Collect(maps.Keys(known))); ok {
			return fmt.Sprintf("; did you mean %q?", meant)
		}
	}
	return ""
}

// HasErrors reports whether any of the findings stops a spec from running.
func HasErrors(findings []source.Finding) bool {
	return slices.ContainsFunc(findings, func(f source.Finding) bool { return f.Severity == source.Error })
}
