package shape

import (
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/santhosh-tekuri/jsonschema/v6/kind"

	"github.com/sagarun/sagarun/internal/source"
	"github.com/sagarun/sagarun/internal/suggest"
	"github.com/sagarun/sagarun/internal/value"
	"github.com/sagarun/sagarun/internal/yamldoc"
)

func (c *checker) add(pos source.Pos, rule, message, remedy string) {
	if !c.guessed[pos] {
		c.findings = append(c.findings, source.Finding{Pos: pos, Severity: source.Error, Rule: rule, Message: message, Remedy: remedy})
	}
}

func (c *checker) unknownKeys(v *jsonschema.ValidationError, keys []string) {
	at, found := c.root.Find(v.InstanceLocation)
	if !found {
		return
	}
	rule := locate(c.schema, v.SchemaURL)
	var allowed []string
	for _, field := range rule.Get("properties").Sorted() {
		allowed = append(allowed, field.Key)
	}
	slices.Sort(keys)
	for _, key := range keys {
		field := at.Value.Fields[key]
		delete(at.Value.Fields, key)
		message := fmt.Sprintf("unknown key %.60q in %s", key, rule.Get("title").Str())
		meant, near := meantKey(key, allowed, at.Value)
		if !near {
			c.add(field.Pos, "unknown-key", message, "remove it or check its indentation; the keys here are "+strings.Join(allowed, ", ")+", and any that starts with x-")
			continue
		}
		remedy := fmt.Sprintf("write %q", meant)
		if strings.EqualFold(key, meant) {
			remedy += ": keys are case-sensitive, and all in lower case"
		}
		c.add(field.Pos, "unknown-key", fmt.Sprintf("%s; did you mean %q?", message, meant), remedy)
		if at.Value.Get(meant) == nil {
			field.Key = meant
			at.Value.Fields[meant] = field
			c.guessed[field.Pos] = true
		}
	}
}

// otherNames lists, for some keys, what people who know other tools write instead.
var otherNames = map[string][]string{
	"saga": {"name", "id", "workflow"}, "name": {"id", "step"}, "send": {"action", "command", "invoke"},
	"with": {"payload", "body", "data", "input", "args", "params", "parameters"}, "when": {"if", "condition"},
	"compensate": {"undo", "rollback"}, "retry": {"retries"}, "attempts": {"max_attempts", "maxAttempts", "max", "count"},
	"sleep": {"delay"}, "for_each": {"loop"}, "channel": {"queue"}, "participants": {"services"},
	"on_reply": {"on_success"}, "payload": {"schema"}, "broker": {"amqp", "rabbitmq"}, "store": {"db", "database"},
}

func meantKey(key string, allowed []string, in *yamldoc.Node) (string, bool) {
	for _, name := range allowed {
		if slices.Contains(otherNames[name], key) && in.Get(name) == nil {
			return name, true
		}
	}
	return suggest.Nearest(key, allowed)
}

func (c *checker) explain(v *jsonschema.ValidationError) {
	at, _ := c.root.Find(v.InstanceLocation)
	if c.guessed[at.Pos] && len(v.InstanceLocation) > 0 && at.Value.Kind != yamldoc.Map {
		return
	}
	rule, subject, pos := locate(c.schema, v.SchemaURL), c.subject(v.InstanceLocation), at.Value.Pos
	if at.Value.Kind == yamldoc.Null {
		pos = at.Pos
	}
	invalid := func(message, remedy string) {
		c.add(pos, "invalid-value", subject+" "+message, cmp.Or(rule.Get("x-remedy").Str(), remedy))
	}
	switch k := v.ErrorKind.(type) {
	case *kind.AdditionalProperties: // see unknownKeys
	case *kind.Required:
		for _, key := range k.Missing {
			c.add(at.Pos, "missing-key", fmt.Sprintf("%s needs the key %q", rule.Get("title").Str(), key), missingRemedy(key, rule))
		}
	case *kind.OneOf:
		c.oneOf(at, rule, k.Subschemas)
	case *kind.AnyOf:
		c.companion(at.Value, path.Base(v.SchemaURL), alternatives(rule.Get("anyOf")))
	case *kind.Type:
		invalid(wrongType(at.Value, k))
	case *kind.Enum:
		invalid(notInEnum(at.Value, k.Want))
	case *kind.Const:
		want := string(value.Encode(k.Want))
		invalid(fmt.Sprintf("must be %s, not %.40s", want, value.Encode(k.Got)), fmt.Sprintf("write %s: %s", at.Key, want))
	case *kind.Minimum:
		invalid("must be at least "+k.Want.RatString(), "raise it")
	case *kind.Maximum:
		invalid("must be at most "+k.Want.RatString(), "lower it")
	case *kind.MinItems, *kind.MinLength:
		invalid("must not be empty", "fill it in")
	default:
		invalid("is not allowed here", "compare it with the output of `sagarun schema`")
	}
}

func (c *checker) subject(location []string) string {
	if len(location) == 0 {
		return "the file"
	}
	if parent, _ := c.root.Find(location[:len(location)-1]); parent.Value.Kind == yamldoc.List {
		return "an item of " + c.subject(location[:len(location)-1])
	}
	return fmt.Sprintf("%.60q", location[len(location)-1])
}

func missingRemedy(key string, rule *yamldoc.Node) string {
	if key == "version" {
		return "start the file with version: 1"
	}
	remedy := fmt.Sprintf("add %q", key)
	if about := rule.Get("properties").Get(key).Get("description").Str(); about != "" {
		remedy += ": " + strings.ToLower(about[:1]) + strings.TrimSuffix(about[1:], ".")
	}
	return remedy
}

// alternatives lists the keys of a choice. Every choice in the schemas is
// between alternatives that each require one key.
func alternatives(choice *yamldoc.Node) []string {
	var keys []string
	for _, alternative := range choice.Elements() {
		for _, key := range alternative.Get("required").Elements() {
			keys = append(keys, key.Text)
		}
	}
	return keys
}

func (c *checker) oneOf(at yamldoc.Field, rule *yamldoc.Node, matched []int) {
	keys, title := alternatives(rule.Get("oneOf")), rule.Get("title").Str()
	if at.Value.Kind != yamldoc.Map {
		return
	}
	if len(matched) < 2 {
		c.add(at.Pos, "missing-key", title+" does not say what to do", "add one of "+either(keys))
		return
	}
	first, second := at.Value.Field(keys[matched[0]]), at.Value.Field(keys[matched[1]])
	if second.Pos.Line < first.Pos.Line {
		first, second = second, first
	}
	remedy := "keep one, and give the other an entry of its own"
	if second.Key == "set" && (first.Key == "send" || first.Key == "call") {
		remedy = `to store part of the reply, move it to on_reply: {"*": {set: ...}}`
	}
	c.add(second.Pos, "misplaced-key", fmt.Sprintf("%s does one thing, but this has both %q and %q", title, first.Key, second.Key), remedy)
}

// companion reports a key that means nothing without one of some others.
func (c *checker) companion(n *yamldoc.Node, key string, needs []string) {
	c.add(n.Field(key).Pos, "misplaced-key", fmt.Sprintf("%q goes only with %s", key, either(needs)), "add what it needs, check its indentation, or remove it")
}

var typeNames = map[string]string{
	"object": "a mapping", "array": "a list", "string": "text", "number": "a number",
	"integer": "a whole number", "boolean": "true or false", "null": "empty",
}

func wrongType(n *yamldoc.Node, k *kind.Type) (message, remedy string) {
	var wanted []string
	for _, name := range []string{"object", "array", "string", "integer", "number", "boolean"} {
		if slices.Contains(k.Want, name) {
			wanted = append(wanted, typeNames[name])
		}
	}
	switch {
	case n.Kind == yamldoc.Null:
		remedy = "give it a value, indenting any lines that belong to it, or remove it"
	case slices.Contains(k.Want, "string") && n.Kind < yamldoc.String:
		remedy = fmt.Sprintf("put it in quotes: %.40q", n.Text)
	case slices.Contains(k.Want, "boolean") && n.Kind == yamldoc.String:
		remedy = "write true or false without quotes; yes, no, on and off are text"
	case slices.Contains(k.Want, "array"):
		remedy = `start each item with "- ", or write [a, b]`
	case slices.Contains(k.Want, "object"):
		remedy = "write key: value pairs on indented lines, with a space after each colon"
	case n.Kind == yamldoc.String:
		remedy = "write the number itself, with no quotes and no expression"
	default:
		remedy = "write " + wanted[0]
	}
	return fmt.Sprintf("must be %s, but is %s", strings.Join(wanted, " or "), typeNames[k.Got]), remedy
}

func notInEnum(n *yamldoc.Node, want []any) (message, remedy string) {
	choices := make([]string, len(want))
	for i, choice := range want {
		choices[i] = fmt.Sprint(choice)
	}
	message = fmt.Sprintf("cannot be %.60s", value.Encode(n.Value()))
	if meant, ok := suggest.Nearest(n.Text, choices); ok {
		message += fmt.Sprintf("; did you mean %q?", meant)
	}
	return message, "write " + either(choices)
}

func either(words []string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
