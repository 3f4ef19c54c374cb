package check

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/sagarun/sagarun/internal/expr"
	"github.com/sagarun/sagarun/internal/model"
	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/value"
)

// expect checks a template that must give one kind of value.
func (c *checker) expect(t *expr.Template, want kinds, what string, at place) *form {
	f := c.template(t, at)
	if f.excludes(want) {
		remedy := "write an expression that gives " + want.String()
		if want == boolean {
			remedy = "compare it with something, or test that it is there with has(...)"
		}
		c.report(source.Error, f.pos, "type-mismatch", fmt.Sprintf("%.200s is %s, but %s must be %s", t, f.kinds, what, want), remedy)
	}
	return f
}

// request checks what an action sends against the schema of its receiver.
func (c *checker) request(a *model.Action, at place) {
	c.template(a.Headers, at)
	body, pos := &form{kinds: object, fields: map[string]*form{}, pos: a.Pos}, a.Pos
	whole, isConstant := any(map[string]any{}), true
	if a.With != nil {
		body, pos = c.template(a.With, at), a.With.Tree().Pos
		whole, isConstant = a.With.Constant()
	}
	var schema *model.Schema
	var origin string
	switch {
	case at.silent:
		return
	case a.Command != nil:
		schema, origin = a.Command.Payload, "the payload schema of "+a.Command.String()
	case a.Event != nil:
		schema, origin = a.Event.Schema, "the schema of "+a.Event.Name
	default:
		schema, origin = a.Child.Input, "the input schema of "+a.Child.Name
	}
	if c.fit(body, schemaForm(schema, origin), pos, "with") && isConstant {
		if err := schema.Validate(whole); err != nil {
			c.report(source.Error, pos, "type-mismatch", fmt.Sprintf("with does not fit %s: %v", origin, err), "correct the value, or the schema")
		}
	}
}

func (c *checker) match(s *model.Step, event *form, at place) {
	match := c.template(s.Match, at)
	if match == nil {
		return
	}
	for i, name := range s.Match.Tree().Keys {
		pos := s.Match.Tree().Args[i].Pos
		if want, declared := event.field(name); declared {
			c.fit(match.fields[name], want, pos, name)
		} else if event.listsFields() {
			c.report(source.Error, pos, "unknown-field",
				fmt.Sprintf("%s has no field %.200q, so no event would match%s", s.Event.Name, name, c.didYouMean(name, event.eachName)), c.fieldRemedy(event))
		}
	}
}

// fit reports where no value of one form can have the other. It returns false if it did.
func (c *checker) fit(have, want *form, pos source.Pos, name string) bool {
	f := fitting{checker: c, budget: fitBudget, fits: true}
	f.value(have, want, pos, name)
	return f.fits
}

// fitBudget bounds the parts of one value that are compared, since schemas can be recursive.
const fitBudget = 300

type fitting struct {
	*checker
	budget int
	fits   bool
}

func (f *fitting) misfit(severity source.Severity, pos source.Pos, rule, message, remedy string) {
	f.fits = false
	f.report(severity, pos, rule, message, remedy)
}

func (f *fitting) value(have, want *form, pos source.Pos, name string) {
	if f.budget--; have == nil || want == nil || f.budget < 0 {
		return
	}
	// A part that was stored earlier is written elsewhere, and blamed on its reader.
	if have.pos.File == pos.File && have.pos.Line >= pos.Line {
		pos = have.pos
	}
	switch {
	case have.excludes(want.kinds):
		f.misfit(source.Error, pos, "type-mismatch", fmt.Sprintf("%s is %s, but %s wants %s", name, have.kinds, want.origin, want.kinds), conversion(have, want))
	case len(have.values) == 1 && want.values != nil:
		if !want.allows(have.values[0]) {
			f.misfit(source.Error, pos, "type-mismatch", fmt.Sprintf("%s is %.60s, which %s does not allow", name, value.Encode(have.values[0]), want.origin),
				fmt.Sprintf("write one of %.300s", value.Encode(want.values)))
		}
	case have.only(object) || have.listsFields():
		f.object(have, want, pos, name)
	case have.only(list) && have.elements == nil:
		f.value(have.element(), want.element(), pos, "an element of "+name)
	case have.only(list):
		for i, element := range have.elements {
			f.value(element, want.element(), pos, name+"["+strconv.Itoa(i)+"]")
		}
	}
}

func conversion(have, want *form) string {
	switch {
	case have.only(number) && !want.excludes(text):
		return "convert it with string(...), or put a literal in quotes"
	case have.only(text) && !want.excludes(number):
		return "convert it with int(...) or decimal(...); a value with anything around its ${} is text"
	}
	return "correct the value, or the schema"
}

func (f *fitting) object(have, want *form, pos source.Pos, name string) {
	given := have.names()
	absent := func(yield func(string) bool) {
		for _, field := range want.names() {
			if _, there := have.field(field); !there && !yield(field) {
				return
			}
		}
	}
	misspelt := map[string]bool{}
	needed := required(want.schema.sure)
	for _, field := range given[:min(len(given), max(f.budget, 0))] {
		inner, _ := have.field(field)
		wanted, declared := want.field(field)
		f.value(inner, wanted, pos, strings.TrimPrefix(name+"."+field, "with."))
		if declared || have.fields == nil || !want.listsFields() && needed == nil {
			continue
		}
		meant, near := f.nearest(field, absent)
		severity, hint := source.Warning, ""
		if near {
			misspelt[meant], hint = true, fmt.Sprintf("; did you mean %q?", meant)
		}
		if want.closed() || near && slices.Contains(needed, meant) {
			severity = source.Error
		}
		if near || want.closed() {
			at := pos
			if inner != nil && inner.pos.File == pos.File && inner.pos.Line >= pos.Line {
				at = inner.pos
			}
			f.misfit(severity, at, "payload-field", fmt.Sprintf("%s has no field %.200q%s", want.origin, field, hint), f.fieldRemedy(want))
		}
	}
	missing := slices.DeleteFunc(needed, func(field string) bool {
		_, there := have.field(field)
		return there || misspelt[field]
	})
	if len(missing) > 0 && have.listsFields() {
		severity, remedy := source.Error, "add it"
		if !have.closed() {
			severity, remedy = source.Warning, "if it is there, declare it in "+have.origin
		}
		f.misfit(severity, pos, "payload-field", fmt.Sprintf("%s lacks %.300s, which %s requires", name, strings.Join(missing, ", "), want.origin), remedy)
	}
}
