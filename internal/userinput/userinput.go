// Package userinput reads the JSON that people give on the command line.
package userinput

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"strings"

	"github.com/sagarun/sagarun/internal/textfile"
	"github.com/sagarun/sagarun/internal/value"
)

// Read takes the argument of a flag: JSON itself, - for stdin, or a file.
func Read(flag, arg string, stdin io.Reader, limit int) (any, error) {
	place, text, err := fetch(arg, stdin, int64(limit))
	if tooLarge, ok := errors.AsType[*textfile.SizeError](err); ok {
		return nil, fmt.Errorf("--%s%s is longer than the limit of %d bytes (max_size)", flag, place, tooLarge.Limit)
	}
	if err != nil {
		return nil, fmt.Errorf("--%s%s: %w", flag, place, err)
	}
	v, err := value.Decode(text)
	if err != nil {
		return nil, fmt.Errorf("--%s%s is not usable JSON: %w", flag, place, err)
	}
	return v, nil
}

func fetch(arg string, stdin io.Reader, limit int64) (place string, text []byte, err error) {
	if arg == "-" {
		text, err = textfile.ReadAll(stdin, limit)
		return " (standard input)", text, err
	}
	// A pipe is welcome here: it is what a shell makes of <(...).
	f, err := os.Open(arg)
	if err == nil {
		defer f.Close()
		text, err = textfile.ReadAll(f, limit)
		return " " + arg, text, err
	}
	if trimmed := strings.TrimSpace(arg); trimmed == "" || strings.ContainsAny(trimmed[:1], `{["'`) || json.Valid([]byte(arg)) {
		return "", []byte(arg), nil
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("there is no file %.200q; give a file, - for standard input, or JSON such as '{\"id\": 1}'", arg)
	}
	return "", nil, err
}

// Set returns the input with one key=value laid over it. Dots in the key go into
// objects. The value is JSON if it reads as that, and otherwise text; but where
// the schema, or the value that it replaces, says text, 18.50 stays "18.50".
func Set(input, schema any, assignment string) (any, error) {
	key, text, ok := strings.Cut(assignment, "=")
	if !ok || key == "" {
		return nil, fmt.Errorf("--set %.80q: write key=value, such as orderId=42", assignment)
	}
	input, err := set(input, schema, strings.Split(key, "."), text)
	if err != nil {
		return nil, fmt.Errorf("--set %.80s: %w", key, err)
	}
	return input, nil
}

type object = map[string]any

func set(old, schema any, path []string, text string) (any, error) {
	keywords, _ := schema.(object)
	if len(path) == 0 {
		_, wasText := old.(string)
		return scalar(text, keywords["type"] == "string" || (wasText && keywords["type"] == nil))
	}
	fields, isObject := old.(object)
	if !isObject && old != nil {
		return nil, fmt.Errorf("it cannot have the field %q, because it is not an object; use --input instead", path[0])
	}
	properties, _ := keywords["properties"].(object)
	v, err := set(fields[path[0]], properties[path[0]], path[1:], text)
	changed := object{}
	maps.Copy(changed, fields) // the input may be a definition's example
	changed[path[0]] = v
	return changed, err
}

func scalar(text string, wantText bool) (any, error) {
	v, err := value.Decode([]byte(text))
	_, quoted := v.(string)
	switch {
	case err == nil && (quoted || !wantText):
		return v, nil
	case !wantText && (json.Valid([]byte(text)) || strings.HasPrefix(text, "{") || strings.HasPrefix(text, "[")):
		return nil, fmt.Errorf("the value is not usable JSON: %w", err)
	}
	return text, nil
}
