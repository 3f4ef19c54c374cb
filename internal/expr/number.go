package expr

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"github.com/cockroachdb/apd/v3"

	"github.com/sagarun/sagarun/internal/value"
)

// number is any number that a CEL int cannot hold digit for digit, as JSON
// text. No CEL double outlives the call that made it.
type number string

var numberType = types.NewOpaqueType("decimal")

func (n number) Type() ref.Type    { return numberType }
func (n number) Value() any        { return json.Number(n) }
func (n number) IsZeroValue() bool { return toDecimal(n).IsZero() }

func (n number) Equal(other ref.Val) ref.Val {
	return types.Bool(isNumber(other) && compareNumbers(n, other) == 0)
}

func (n number) ConvertToNative(to reflect.Type) (any, error) {
	return nil, fmt.Errorf("a number cannot be used as %s", to)
}

func (n number) ConvertToType(to ref.Type) ref.Val {
	if to == types.StringType {
		return types.String(n)
	}
	return types.NewErr("a number cannot be used as %s", to.TypeName())
}

func isNumber(v ref.Val) bool {
	switch v.(type) {
	case types.Int, types.Uint, number:
		return true
	}
	return false
}

// fromText wraps a valid JSON number.
func fromText(text string) ref.Val {
	if len(text) <= 20 && text != "-0" && !strings.ContainsAny(text, ".eE") {
		if i, err := strconv.ParseInt(text, 10, 64); err == nil {
			return types.Int(i)
		}
	}
	return number(text)
}

// parseNumber reads a number as people write it, which allows +1, 007 and .5.
func parseNumber(text string) (ref.Val, error) {
	sign, digits := "", text
	if strings.HasPrefix(text, "-") {
		sign, digits = "-", text[1:]
	} else if strings.HasPrefix(text, "+") {
		digits = text[1:]
	}
	if digits == "" || !startsNumber(digits) {
		return nil, errors.New("not a valid JSON number")
	}
	if digits = strings.TrimLeft(digits, "0"); digits == "" || !isDigit(digits[0]) {
		digits = "0" + digits
	}
	if err := value.Check(json.Number(sign + digits)); err != nil {
		return nil, err
	}
	return fromText(sign + digits), nil
}

func fromFloat(f float64) ref.Val {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		return types.NewErr("the result is not a finite number")
	}
	return fromDecimal(toDecimal(number(strconv.FormatFloat(f, 'e', -1, 64))))
}

func fromDecimal(d *apd.Decimal) ref.Val {
	if d.IsZero() {
		d.Negative, d.Exponent = false, min(d.Exponent, 0)
	}
	text := d.Text('f')
	if len(text) > value.MaxNumberLen {
		text = d.Text('e')
		if value.Check(json.Number(text)) != nil {
			return types.NewErr("the result is beyond the limit of %d characters, or an exponent of %d, for a number", value.MaxNumberLen, value.MaxExponent)
		}
	}
	return fromText(text)
}

// toDecimal takes a value for which isNumber holds.
func toDecimal(v ref.Val) *apd.Decimal {
	if i, ok := v.(types.Int); ok {
		return apd.New(int64(i), 0)
	}
	plain, _ := scalar(v)
	d, _, err := apd.NewFromString(value.Text(plain))
	if err != nil {
		// Only a variable that breaks value.Check gets here; Eval recovers.
		panic("a number is beyond the limits")
	}
	return d
}

func compareNumbers(a, b ref.Val) int {
	if x, ok := a.(types.Int); ok {
		if y, ok := b.(types.Int); ok {
			return int(x.Compare(y).(types.Int))
		}
	}
	return toDecimal(a).Cmp(toDecimal(b))
}
